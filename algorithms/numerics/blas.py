"""Matrix products at full speed inside QGIS.

Two things stand in the way. OpenBLAS's threads fight with the tiles' threads, so it is held to one
while a job runs. And on Linux QGIS loads GSL, whose plain-loop `cblas_sgemm` then takes the place
of the one that numpy was linked to, at a tenth of the speed; `matmul` calls the intended one.
"""

from __future__ import annotations

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from . import Array
from .interruption import checkpoint

_ROW_MAJOR, _AS_IS, _TRANSPOSED = 101, 111, 112  # CBLAS's constants

_lock = threading.Lock()
_holders: list[int] = []  # one entry per run under way: the thread count before the first began


def _numpy_library() -> str:
    core = sys.modules.get("numpy._core._multiarray_umath") or sys.modules["numpy.core._multiarray_umath"]
    return str(core.__file__)


@lru_cache(maxsize=2)
def _displaced_gemm(kind: str) -> Any:
    """Return numpy's own gemm for a dtype's character, if another library has taken its name."""
    if sys.platform != "linux" or kind not in "fd":
        return None
    name = "cblas_sgemm" if kind == "f" else "cblas_dgemm"
    own, first = (getattr(ctypes.CDLL(library), name, None) for library in (_numpy_library(), None))
    if own is None or first is None or len({ctypes.cast(each, ctypes.c_void_p).value for each in (own, first)}) == 1:
        return None
    own.restype = None
    return own


def is_displaced() -> bool:
    """Return whether `matmul` pays for a call from Python on each matrix of a stack."""
    return _displaced_gemm("f") is not None


def matmul(a: Array, b: Array, out: Array | None = None) -> Array:
    """Return `np.matmul(a, b, out=out)` for matrices, or stacks of them, of one float type."""
    checkpoint()
    gemm = _displaced_gemm(a.dtype.char)
    if gemm is None or not (a.size and b.size):
        return np.matmul(a, b, out=out)
    (m, k), n = a.shape[-2:], b.shape[-1]
    stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2]) if a.shape[:-2] != b.shape[:-2] else a.shape[:-2]
    out = np.empty((*stack, m, n), a.dtype) if out is None else out
    layouts = [_layout(each) for each in (a, b, out)]
    fits = b.shape[-2] == k and out.shape == (*stack, m, n) and a.dtype == b.dtype == out.dtype
    if not fits or not all(pitch for _, pitch in layouts) or layouts[2][0] != _AS_IS:
        return np.matmul(a, b, out=out)
    (turn_a, pitch_a), (turn_b, pitch_b), (_, pitch_out) = layouts
    real, pointer = ctypes.c_float if a.itemsize == 4 else ctypes.c_double, ctypes.c_void_p
    one, zero = real(1), real(0)
    for x, y, z in zip(*(map(pointer, _addresses(each, stack)) for each in (a, b, out))):
        gemm(_ROW_MAJOR, turn_a, turn_b, m, n, k, one, x, pitch_a, y, pitch_b, zero, z, pitch_out)
    return out


def _layout(matrices: Array) -> tuple[int, int]:
    """Return how BLAS is to read matrices, and their pitch in elements: 0 if it cannot read them."""
    (rows, columns), (down, across), size = matrices.shape[-2:], matrices.strides[-2:], matrices.itemsize
    if (across == size or columns == 1) and (rows == 1 or (down >= columns * size and down % size == 0)):
        return _AS_IS, columns if rows == 1 else down // size
    if down == size and across >= rows * size and across % size == 0:
        return _TRANSPOSED, across // size
    return _AS_IS, 0


def _addresses(matrices: Array, stack: tuple[int, ...]) -> list[int]:
    """Return where each matrix starts, once broadcast to the stack's shape."""
    addresses = [matrices.__array_interface__["data"][0]]
    missing = len(stack) + 2 - matrices.ndim
    for count, own, stride in zip(stack, (1,) * missing + matrices.shape, (0,) * missing + matrices.strides):
        step = stride if own > 1 else 0
        addresses = [start + index * step for start in addresses for index in range(count)]
    return addresses


@lru_cache(maxsize=1)
def _controls() -> tuple[Any, Any] | None:
    """Return the getter and setter of numpy's OpenBLAS, or None with any other BLAS."""
    package = Path(np.__file__).parent
    # Unix finds a symbol through the library that links to it; Windows needs the DLL itself.
    for path in (_numpy_library(), *package.parent.glob("numpy.libs/*openblas*"), *package.glob(".libs/*openblas*")):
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
