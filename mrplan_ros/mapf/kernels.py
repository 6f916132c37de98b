"""Runs the search kernels: as plain Python on small problems, compiled by numba otherwise.

A kernel allocates nothing and computes with integers only, so both ways give the same answer and
a search may change from one to the other at any call. A small problem thus never waits for numba.
"""

import hashlib
import logging
import math
import os
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mrplan_ros.arrays import Ints

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# A problem that looked small is compiled after all once it has taken this much CPU time.
INTERPRETER_SECONDS = 2.0
# Without reference counts, passing arrays from kernel to kernel costs nothing.
_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}

_unregistered: list[tuple[Callable[..., Any], bool]] = []
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}
_lock = threading.Lock()


def kernel(function: F) -> F:
    """Lets compiled code call this function."""
    _unregistered.append((function, False))
    return function


def inlined(function: F) -> F:
    """A kernel so small and hot that the call would cost more than the body."""
    _unregistered.append((function, True))
    return function


@inlined
def draw(seed: Ints, count: int) -> int:
    """A pseudo-random number below `count`, from the Lehmer generator whose state is seed[0]."""
    seed[0] = seed[0] * 48271 % 2147483647
    return (seed[0] * count) >> 31


class Engine:
    """One plan's kernel calls and its clock, which stands still while kernels are loaded."""

    def __init__(self, *, interpret: bool, time_limit: float | None = None) -> None:
        self.interpret = interpret
        self.patience = INTERPRETER_SECONDS
        self.limited = time_limit is not None
        self.deadline = math.inf if time_limit is None else time_limit
        self.loading_seconds = 0.0
        self.seed = np.array([20040106], dtype=np.int64)
        self._began = time.perf_counter()
        self._cpu_began = time.thread_time()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began - self.loading_seconds

    @property
    def expired(self) -> bool:
        return self.elapsed >= self.deadline

    def run(self, entry: Callable[..., T], *arguments: Any) -> T:
        if self.interpret and time.thread_time() - self._cpu_began < self.patience:
            return entry(*map(_as_view, arguments))
        self.interpret = False
        if entry not in _compiled:
            began = time.perf_counter()
            with _lock:
                _compiled[entry] = _compile(entry, arguments)
            self.loading_seconds += time.perf_counter() - began
        return _compiled[entry](*arguments)


def _as_view(argument: Any) -> Any:
    """Memory views yield Python integers, which are faster than numpy's and never overflow."""
    if isinstance(argument, np.ndarray):
        return argument.data
    if isinstance(argument, tuple):
        return type(argument)(*map(_as_view, argument))
    return argument


def _compile(entry: Callable[..., T], arguments: tuple[Any, ...]) -> Callable[..., T]:
    import numba
    from numba.extending import register_jitable

    while _unregistered:
        function, inline = _unregistered.pop()
        register_jitable(forceinline=inline, **_OPTIONS)(function)
    directory = _cache_directory()
    if directory is None or not any(directory.rglob(f"*.{entry.__name__}-*.nbc")):
        log.info("compiling the grid search (%s); later runs reuse it", entry.__name__)
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(directory or "")
    try:
        compiled = numba.njit(cache=directory is not None, nogil=True, **_OPTIONS)(entry)
    finally:
        config.CACHE_DIR = usual
    compiled.compile(tuple(map(numba.typeof, arguments)))
    return compiled


@cache
def _cache_directory() -> Path | None:
    """A writable place named after these sources: numba only watches an entry's own file."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    beside = str(Path(__file__).parent / "__pycache__")
    roots = [os.environ.get("NUMBA_CACHE_DIR"), user_cache, beside]
    for root in filter(None, roots):
        directory = Path(root) / "mrplan_ros" / f"mapf-{digest.hexdigest()[:16]}"
        try:
            directory.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=directory).close()
        except OSError:
            continue
        return directory
    log.warning("compiled code cannot be kept: set NUMBA_CACHE_DIR to a writable directory")
    return None
