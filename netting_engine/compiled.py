"""Compilation of kernels by numba, put off until the first call, and the threads that run them.

Kernels release the GIL and run on plain threads: numba's own threading layers do not survive a fork.
"""

import logging
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")
Result = TypeVar("Result")

logger = logging.getLogger(__name__)

_lock = threading.Lock()
_unregistered_steps: list[Callable[..., Any]] = []


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a function that Python calls."""
    compiled: Callable[Arguments, Result] | None = None

    @wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        nonlocal compiled
        if compiled is None:
            with _lock:
                compiled = compiled or _compile(function)
        return compiled(*args, **kwargs)

    return call


def step(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let kernels call a function. Keep it in their file: numba's cache watches only that one."""
    _unregistered_steps.append(function)
    return function


def _compile(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    import numba
    from numba.extending import register_jitable

    # Kernels allocate nothing, so they can do without reference counts, which cost more than their loops.
    options: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    while _unregistered_steps:
        register_jitable(**options)(_unregistered_steps.pop())
    try:
        # numba keeps its cache beside the source or, if that is read-only, in the user's cache folder.
        return numba.njit(function, cache=True, nogil=True, **options)
    except RuntimeError:
        logger.warning("Cannot cache %s: set NUMBA_CACHE_DIR to a writable folder.", function.__name__)
        return numba.njit(function, nogil=True, **options)


def thread_count() -> int:
    """NETTING_THREADS if it is set, or else the cores that this process may use."""
    wanted = os.environ.get("NETTING_THREADS", "")
    if wanted.isdecimal() and int(wanted):
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_on_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in the order of the items, however many threads computed them."""
    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads, thread_name_prefix="netting") as pool:
        return list(pool.map(work, items))
