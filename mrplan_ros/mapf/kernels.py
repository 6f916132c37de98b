"""Runs the search kernels: as plain Python on small problems, compiled by numba otherwise.

A kernel allocates nothing and uses only exactly rounded arithmetic, so both ways give the same
answer and a search may change from one to the other at any call. A small problem thus never waits
for numba.
"""

import copy
import hashlib
import logging
import math
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mrplan_ros.arrays import Ints
from mrplan_ros.deadline import Deadline

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# Problems that look small are compiled after all once they have taken a process this much CPU time.
INTERPRETER_SECONDS = 0.6
# More would mostly wait for the interpreter's lock, and each needs its own tables.
_MOST_THREADS = 4
# Without reference counts, passing arrays from kernel to kernel costs nothing.
_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}

_unregistered: list[tuple[Callable[..., Any], bool]] = []
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}
_lock = threading.Lock()
_interpreted_seconds = 0.0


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


def stop_interpreting() -> None:
    """For a process that has loaded the kernels, in which even a small problem gains by them."""
    global _interpreted_seconds
    _interpreted_seconds = sys.float_info.max


def warm_up_mark(package: Path) -> Path | None:
    """A file that says that all of a package's kernels are compiled, if code can be kept."""
    directory = _cache_directory(package)
    return directory and directory / f"all-{sys.implementation.cache_tag}-{version('numba')}"


class Engine:
    """One plan's kernel calls and its clock, which stands still while kernels are loaded."""

    def __init__(self, *, interpret: bool, time_limit: float | None = None) -> None:
        self.interpret = interpret
        self.patience = INTERPRETER_SECONDS
        self.deadline = Deadline.after(time_limit)
        self.limited = self.deadline.finite
        self.loading_seconds = 0.0
        self.reports = True
        """Its searches log their progress."""
        self.seed = np.array([20040106], dtype=np.int64)
        self._began = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began - self.loading_seconds

    @property
    def expired(self) -> bool:
        return self.deadline.passed

    @contextmanager
    def sharing(self, share: float) -> Iterator[None]:
        """Lets what runs within have only this share of the time that is left."""
        whole, loaded = self.deadline, self.loading_seconds
        self.deadline = whole.share(share)
        try:
            yield
        finally:
            self.deadline = whole.later(self.loading_seconds - loaded)

    def on_each_core(self, work: Callable[["Engine"], T]) -> list[T]:
        """Runs some work in several threads, each with a copy of this engine and its own seed.
        When one is done, the time of the others is up."""
        engines = [copy.copy(self) for _ in range(min(_cores(), _MOST_THREADS))]
        for each in engines:
            each.seed = np.array([1 + draw(self.seed, 1 << 30)], dtype=np.int64)
            each.reports = each is engines[0]

        def until_done(engine: "Engine") -> T:
            try:
                return work(engine)
            finally:
                for each in engines:
                    each.deadline = Deadline(-math.inf)

        with ThreadPoolExecutor(len(engines)) as pool:
            others = [pool.submit(until_done, each) for each in engines[1:]]
            results = [until_done(engines[0]), *(each.result() for each in others)]
        loading = max(each.loading_seconds for each in engines) - self.loading_seconds
        self.loading_seconds += loading
        self.deadline = self.deadline.later(loading)
        return results

    def run(self, entry: Callable[..., T], *arguments: Any) -> T:
        global _interpreted_seconds
        if self.interpret and _interpreted_seconds < self.patience:
            began = time.thread_time()
            result = entry(*map(_as_view, arguments))
            _interpreted_seconds += time.thread_time() - began
            return result
        self.interpret = False
        if entry not in _compiled:
            began = time.perf_counter()
            with _lock:
                if entry not in _compiled:
                    _compiled[entry] = _compile(entry, arguments)
            seconds = time.perf_counter() - began
            self.loading_seconds += seconds
            self.deadline = self.deadline.later(seconds)
        return _compiled[entry](*arguments)


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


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
    directory = _cache_directory(Path(entry.__code__.co_filename).parent)
    if directory is None or not any(directory.rglob(f"*.{entry.__name__}-*.nbc")):
        log.info("compiling the path search (%s); later runs reuse it", entry.__name__)
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(directory or "")
    try:
        compiled = numba.njit(cache=directory is not None, nogil=True, **_OPTIONS)(entry)
    finally:
        config.CACHE_DIR = usual
    compiled.compile(tuple(map(numba.typeof, arguments)))
    # Other types would be compiled without a word, maybe while robots move.
    compiled.disable_compile()
    return compiled


@cache
def _cache_directory(package: Path) -> Path | None:
    """A writable place named after a package's kernels: numba only watches an entry's own file."""
    digest, here = hashlib.sha256(), Path(__file__)
    for source in sorted(
        {*package.glob("*.py"), *here.parent.glob("heap.py"), *here.parent.glob(here.name)}
    ):
        if b"\n@kernel" in (text := source.read_bytes()) or b"\n@inlined" in text:
            digest.update(text)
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
