"""Lets a cancel reach into the middle of a tile, without any method knowing of it."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Callable

import numpy as np

from ..errors import Cancelled

_thread = threading.local()


@contextmanager
def computing(should_stop: Callable[[], bool] | None) -> Iterator[None]:
    """Make this thread's checkpoints obey `should_stop`, and give it numpy's usual error state."""
    before, _thread.should_stop = getattr(_thread, "should_stop", None), should_stop
    try:
        with np.errstate(all="warn", under="ignore"):  # whatever another plugin has set
            yield
    finally:
        _thread.should_stop = before


def checkpoint() -> None:
    """Stop here if the run has been cancelled. Every matrix product passes through this."""
    should_stop = getattr(_thread, "should_stop", None)
    if should_stop and should_stop():
        raise Cancelled("Cancelled.")
