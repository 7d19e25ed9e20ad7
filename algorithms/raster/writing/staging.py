"""Outputs are made in a hidden folder beside their target, and take its name only when whole."""

from __future__ import annotations

import glob
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ...errors import BandweaveError
from .. import FilePath
from ..gdal_calls import release_frames

_SIDECARS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", "-wal", "-shm", "-journal")
_SIDECARS_BY_FORMAT = {".shp": (".qix", ".sbn", ".sbx", ".prj", ".qpj", ".cpg"), ".tif": (".tfw",)}  # in its place
_PREFIX = ".bandweave-partial-"
_ABANDONED_AFTER = 24 * 3600  # seconds


def check_target(target: FilePath, inputs: Iterable[str], size: int = 0) -> Path:
    """Refuse, before any work, a target that cannot be written or that a job is reading."""
    path = Path(os.path.realpath(target))
    if not path.parent.is_dir():
        raise BandweaveError(f"Cannot write '{path.name}': the folder {path.parent} does not exist.")
    if path.exists() and not path.is_file():
        raise BandweaveError(f"Cannot write '{path}': it is not a file. Give a file's name.")
    if path.exists() and any(_same_file(path, file) for file in inputs):
        raise BandweaveError(f"The output '{path.name}' is also an input. Choose another name.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise BandweaveError(f"Cannot write '{path}': it is read-only.")
    free = shutil.disk_usage(path.parent).free
    if size > free:
        raise BandweaveError(
            f"Cannot write '{path.name}': it needs {size / 1e6:,.0f} MB, and its disk has {free / 1e6:,.0f} MB free."
        )
    return path


def require_distinct(targets: Iterable[Path | None]) -> None:
    """Refuse two outputs of one job under one name."""
    paths = [path for path in targets if path]
    for path in paths:
        if paths.count(path) > 1:
            raise BandweaveError(f"Two outputs are both named '{path.name}'. Give each its own file.")


def _same_file(path: Path, other: str) -> bool:
    """Return whether `other` is the file, or lies in it as in /vsizip/scene.zip/band.tif."""
    if other.startswith("/vsi"):
        inner = Path(other.split("/", 2)[-1].replace("{", "").replace("}", ""))
        return any(_same_file(path, str(parent)) for parent in (inner, *inner.parents))
    return os.path.exists(other) and path.samefile(other)


@contextmanager
def staged(target: Path, inputs: Sequence[str] = ()) -> Iterator[Path]:
    """Yield the path to write in place of `target`. Files written beside it are moved too.

    None of those may take the place of one of the `inputs`, as an ENVI header could.
    """
    _sweep(target.parent)
    folder = target.parent / (_PREFIX + secrets.token_hex(4))
    try:
        folder.mkdir()  # on Windows, mkdtemp's files would stay private to their owner
    except OSError as error:
        raise BandweaveError(f"Cannot write '{target}': {error.strerror}.") from None
    try:
        yield folder / target.name
        for companion in folder.iterdir():
            check_target(target.with_name(companion.name), inputs)
        _publish(folder, target)
    except BaseException as error:
        release_frames(error)
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _publish(folder: Path, target: Path) -> None:
    try:
        stale = [Path(f"{target}{suffix}") for suffix in _SIDECARS]
        if target.exists():
            stale += map(target.with_suffix, _SIDECARS_BY_FORMAT.get(target.suffix.lower(), ()))
        os.replace(folder / target.name, target)
        for sidecar in stale:  # they describe the file that was there before
            sidecar.unlink(missing_ok=True)
        for companion in folder.iterdir():
            os.replace(companion, target.parent / companion.name)
    except OSError as error:
        raise BandweaveError(
            f"Cannot replace '{target}': {error.strerror}. If it is open in QGIS or another program, "
            "close it or choose another name."
        ) from None


def _sweep(folder: Path) -> None:
    """Remove what killed runs left here long ago."""
    for old in glob.glob(os.path.join(glob.escape(str(folder)), _PREFIX + "*")):
        with suppress(OSError):
            touched = max(path.stat().st_mtime for path in (Path(old), *Path(old).iterdir()))
            if time.time() - touched > _ABANDONED_AFTER:
                shutil.rmtree(old)
