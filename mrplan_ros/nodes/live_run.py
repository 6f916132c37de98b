"""Runs a deployment from its start to the last landing, for `mrplan run`."""

import logging
import os
import select
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from threading import Event

from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor

from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import ENDED, State, Status
from mrplan_ros.model.plans import Plan
from mrplan_ros.model.tasks import TaskLog
from mrplan_ros.nodes import topics
from mrplan_ros.nodes.deployment import LANDING_SECONDS, SIMULATED, NodeSpec, ros_arguments
from mrplan_ros.nodes.domains import (
    PRIVATE_DOMAINS,
    chosen_domain,
    environment_with,
    free_domain,
    local_environment,
)
from mrplan_ros.nodes.monitor import Monitor
from mrplan_ros.nodes.processes import Processes
from mrplan_ros.nodes.start_sequence import OPERATOR, PLANNER
from mrplan_ros.nodes.startup import BAD_INPUT, POLL_SECONDS, ros_session, stop_signals
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.simulation.trace import Trace

log = logging.getLogger(__name__)

# Mostly enough to discover the nodes that already run. The search goes on after the start.
LISTEN_SECONDS = 0.5
RIVAL_SECONDS = 15.0
# A run that starts by itself gives up when it has waited so long for one and the same thing.
PATIENCE_SECONDS = 30.0
SUPERVISOR_SECONDS = 120.0


@dataclass(frozen=True)
class LiveRun:
    """How a live mission went, by its own account."""

    status: State
    reason: str
    duration: float
    replans: int
    first_plan: Plan | None
    trace: Trace
    last: Status | None
    tasks: TaskLog


def run_live(
    scenario: Scenario,
    specs: Sequence[NodeSpec],
    *,
    robots: str,
    timeout: float | None = None,
    network: bool = False,
    namespace: str = "",
    use_sim_time: bool = False,
) -> LiveRun:
    """Whatever ends the run, the drones land before this returns."""
    context = Context()
    domain = _domain(robots in SIMULATED, network, shared=bool(namespace))
    arguments = ros_arguments(namespace, {"use_sim_time": use_sim_time})
    with domain, stop_signals() as stop, ros_session(arguments, context):
        monitor = Monitor(scenario, robots, context)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(monitor)
        try:
            stop.wait(LISTEN_SECONDS)
            monitor.refuse_rivals(started=False)
            monitor.follow()
            verdict = _run(monitor, specs, lambda: executor.spin_once(POLL_SECONDS), stop, timeout)
        finally:
            executor.shutdown()
            monitor.destroy_node()
    last = monitor.status
    duration, replans = (last.duration, last.replans) if last else (0.0, 0)
    return LiveRun(
        *verdict, duration, replans, monitor.first_plan, monitor.trace, last, monitor.tasks
    )


def _run(
    monitor: Monitor,
    specs: Sequence[NodeSpec],
    spin: Callable[[], object],
    stop: Event,
    timeout: float | None,
) -> tuple[State, str]:
    log.info("starting the nodes: %s", ", ".join(spec.executable for spec in specs))
    manual = not any(spec.parameters.get("autostart") for spec in specs)
    start_key = _StartKey(monitor)
    processes = Processes(specs)
    began = time.monotonic()
    try:
        while not (verdict := _verdict(monitor, processes, stop, manual)):
            if timeout is not None and time.monotonic() - began > timeout:
                return "aborted", f"not over after {timeout:g} s{_doing(monitor)}"
            if time.monotonic() - began < RIVAL_SECONDS:
                monitor.refuse_rivals(started=True)
            start_key.poll()
            spin()
        deadline = time.monotonic() + LANDING_SECONDS
        while monitor.ended and not monitor.drones_down() and time.monotonic() < deadline:
            spin()
        return verdict
    finally:
        processes.stop(spin)


def _verdict(
    monitor: Monitor, processes: Processes, stop: Event, manual: bool
) -> tuple[State, str] | None:
    status, waited = monitor.status, time.monotonic() - monitor.status_since
    if status is not None and status.state in ENDED:
        return status.state, status.reason
    if stop.is_set():
        log.info("stopping; drones land first")
        return "aborted", "interrupted by a signal"
    for spec, code in processes.lost():
        how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        if not spec.essential:
            log.warning("the %s node %s; the run goes on", spec.executable, how)
        elif code == BAD_INPUT:
            raise MrplanError(f"the {spec.executable} node refused to start, as it says above")
        else:
            return "failed", f"the {spec.executable} node {how}"
    if status is None:
        if waited > SUPERVISOR_SECONDS:
            return "failed", "nothing was heard from the supervisor: is DDS blocked on this host?"
    elif status.state == "waiting" and waited > PATIENCE_SECONDS:
        planning = status.reason == f"for {PLANNER}"
        if not (manual or planning):
            return "failed", f"waited {PATIENCE_SECONDS:g} s {status.reason}"
    return None


def _doing(monitor: Monitor) -> str:
    status = monitor.status
    return f" ({' '.join(filter(None, (status.state, status.reason)))})" if status else ""


class _StartKey:
    """At a terminal, Enter calls the start service, but only if pressed after the prompt."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._prompted = False

    def poll(self) -> None:
        status = self._monitor.status
        due = status is not None and status.reason == f"for {OPERATOR}"
        if not (due or self._prompted):
            return
        pressed = self._pressed()
        if due and not self._prompted:
            key = "press Enter, or " if sys.stdin and sys.stdin.isatty() else ""
            service = self._monitor.resolve_service_name(topics.START)
            log.info("ready: %srun: ros2 service call %s std_srvs/srv/Trigger", key, service)
        elif due and pressed:
            self._monitor.ask_to_start()
        self._prompted = due

    def _pressed(self) -> bool:
        pressed = False
        # A job in the background would be suspended for reading its terminal.
        while self._at_terminal() and select.select([0], [], [], 0)[0] and os.read(0, 4096):
            pressed = True
        return pressed

    def _at_terminal(self) -> bool:
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return False


@contextmanager
def _domain(simulated: bool, network: bool, *, shared: bool) -> Iterator[None]:
    """Sets this process's environment, which the nodes inherit, for the length of the run.

    `shared`: a namespace keeps this run from others, so it needs no domain of its own.
    """
    variables = local_environment() if simulated and not network else {}
    with ExitStack() as stack:
        if chosen_domain() is None and simulated and not shared:
            domain = stack.enter_context(free_domain([0, *PRIVATE_DOMAINS]))
            if domain:
                log.info("another run has ROS domain 0, so this one is on ROS_DOMAIN_ID=%d", domain)
                variables["ROS_DOMAIN_ID"] = str(domain)
        stack.enter_context(environment_with(variables))
        yield
