"""Holds OpenBLAS to one thread while tiles run on threads of their own, and puts it back after."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .blas import numpy_library

_lock = threading.Lock()
_holders: list[int] = []  # one entry per run under way: the thread count before the first began


@lru_cache(maxsize=1)
def _controls() -> tuple[Any, Any] | None:
    """Return the getter and setter of numpy's OpenBLAS, or None with any other BLAS."""
    package = Path(np.__file__).parent
    # Unix finds a symbol through the library that links to it; Windows needs the DLL itself.
    for path in (numpy_library(), *package.parent.glob("numpy.libs/*openblas*"), *package.glob(".libs/*openblas*")):
        try:
            library = ctypes.CDLL(str(path))
        except OSError:
            continue
        for name in ("openblas_{}", "openblas_{}64_", "scipy_openblas_{}", "scipy_openblas_{}64_"):
            getter, setter = (getattr(library, name.format(f"{verb}_num_threads"), None) for verb in ("get", "set"))
            if getter is not None and setter is not None:
                return getter, setter
    return None


def blas_threads() -> int | None:
    """Return OpenBLAS's thread count, if that is numpy's BLAS."""
    controls = _controls()
    return int(controls[0]()) if controls else None


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS to one thread. Runs may overlap: the last to end restores the count."""
    controls = _controls()
    if controls is None:
        yield
        return
    get_threads, set_threads = controls
    with _lock:
        _holders.append(_holders[0] if _holders else get_threads())
        set_threads(1)
    try:
        yield
    finally:
        with _lock:
            before = _holders.pop()
            if not _holders:
                set_threads(before)
