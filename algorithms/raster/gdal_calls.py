"""One way to call GDAL, whether its exception mode is on or off. The mode is never changed."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal

from ..errors import BandweaveError


@contextmanager
def gdal_calls(context: str) -> Iterator[None]:
    """Keep GDAL quiet on this thread, and turn its failures into an error that starts `context`.

    With exceptions off, calls inside must pass their results through `checked`.
    """
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise BandweaveError(f"{context}: {str(error).strip()}") from None
    finally:
        gdal.PopErrorHandler()


def checked(succeeded: bool) -> None:
    """Raise as GDAL's exception mode would, unless a call succeeded."""
    if not succeeded:
        raise RuntimeError(gdal.GetLastErrorMsg() or "GDAL gave no reason")


def check_no_failure() -> None:
    """Raise if GDAL has reported a failure: flushing and closing give no other sign of one."""
    checked(gdal.GetLastErrorType() < gdal.CE_Failure)


@contextmanager
def thread_options(**options: str) -> Iterator[None]:
    """Set configuration options for this thread alone, and put them back."""
    before = {key: gdal.GetThreadLocalConfigOption(key, None) for key in options}
    for key, value in options.items():
        gdal.SetThreadLocalConfigOption(key, value)
    try:
        yield
    finally:
        for key, previous in before.items():
            gdal.SetThreadLocalConfigOption(key, previous)


def release_frames(error: BaseException | None) -> None:
    """Drop the variables of an error's finished frames. They would keep files open, and on Windows locked."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
