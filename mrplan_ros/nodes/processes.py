"""The processes of a deployment: started together, and stopped one after another."""

import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from mrplan_ros.nodes.deployment import NodeSpec
from mrplan_ros.nodes.startup import PARENT_VARIABLE

log = logging.getLogger(__name__)

# The nodes' matrices are small, and idle BLAS threads spin.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Processes:
    """Each runs in a session of its own, so that Ctrl-C reaches only the one who orders the stop.

    If that one is killed, each node notices and stops as it would on a signal.
    """

    def __init__(self, specs: Iterable[NodeSpec]) -> None:
        # The nodes must run this very copy of the package, also from an uninstalled checkout.
        root = Path(__file__).resolve().parents[2]
        checkout = str(root) if (root / "setup.py").is_file() else ""
        environment = {
            **ONE_THREAD,
            **os.environ,
            PARENT_VARIABLE: str(os.getpid()),
            "PYTHONPATH": os.pathsep.join(filter(None, [checkout, os.getenv("PYTHONPATH")])),
        }
        self._running = [
            (
                spec,
                subprocess.Popen(
                    [*spec.command(), "--log-level", "warn"],
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=sys.__stderr__,
                    start_new_session=True,
                ),
            )
            for spec in specs
        ]

    def lost(self) -> list[tuple[NodeSpec, int]]:
        """The nodes that have exited since the last call, with their exit codes."""
        gone = [entry for entry in self._running if entry[1].poll() is not None]
        self._running = [entry for entry in self._running if entry not in gone]
        return [(spec, process.returncode) for spec, process in gone]

    def stop(self, meanwhile: Callable[[], object]) -> None:
        """`meanwhile` is called again and again, and should wait a moment."""
        while self._running:
            spec, process = self._running[0]
            process.send_signal(signal.SIGINT)
            deadline = time.monotonic() + spec.stop_seconds
            while process.poll() is None and time.monotonic() < deadline:
                meanwhile()
            if process.poll() is None:
                log.warning("the %s node did not stop: killing it", spec.executable)
                process.kill()
                process.wait()
            del self._running[0]
