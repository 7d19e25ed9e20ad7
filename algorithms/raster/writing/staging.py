"""Outputs are made in a hidden folder beside their target, and take its name only when whole."""

from __future__ import annotations

import glob
import os
import secrets
import shutil
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Callable

from ...errors import BandweaveError
from .. import FilePath
from ..gdal_calls import release_frames
from .replacing import discard, interrupted, replace_whole
from .sources import lies_in

_PREFIX = ".bandweave-partial-"
_ABANDONED_AFTER = 24 * 3600  # seconds
_INTERRUPTED_AFTER = 60
_PUBLISHING = threading.RLock()


def check_target(target: FilePath, inputs: Iterable[str], size: int = 0) -> Path:
    """Refuse, before any work, a target that cannot be written or that a job is reading."""
    path = Path(os.path.realpath(target))
    if not path.parent.is_dir():
        raise BandweaveError(f"Cannot write '{path.name}': the folder {path.parent} does not exist.")
    if path.exists() and not path.is_file():
        raise BandweaveError(f"Cannot write '{path}': it is not a file. Give a file's name.")
    if any(lies_in(source, path) for source in inputs):
        raise BandweaveError(f"The output '{path.name}' is also an input. Choose another name.")
    if not os.access(path.parent, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise BandweaveError(f"Cannot write '{path}': it is read-only.")
    free = shutil.disk_usage(path.parent).free
    if size > free:
        raise BandweaveError(
            f"Cannot write '{path.name}': it needs {size / 1e6:,.0f} MB, and its disk has {free / 1e6:,.0f} MB free."
        )
    return path


@contextmanager
def staged(
    target: Path, inputs: Sequence[str] = (), publish: Callable[[Path, Path], None] = replace_whole
) -> Iterator[Path]:
    """Yield the path to write in place of `target`. Files written beside it are moved too.

    None of those may take the place of one of the `inputs`, as an ENVI header could.
    """
    with _PUBLISHING:
        _sweep(target)
    folder = target.parent / (_PREFIX + secrets.token_hex(4))
    try:
        folder.mkdir()  # on Windows, mkdtemp's files would stay private to their owner
    except OSError as error:
        raise BandweaveError(f"Cannot write '{target}': {error.strerror}.") from None
    try:
        yield folder / target.name
        for companion in folder.iterdir():
            check_target(target.with_name(companion.name), inputs)
        with _PUBLISHING:
            publish(folder, target)
    except BaseException as error:
        release_frames(error)
        raise
    finally:
        try:
            with _PUBLISHING:
                discard(folder)
        except OSError as error:
            raise BandweaveError(
                f"Cannot replace '{target}', nor put the earlier files back: {error.strerror}. They are in {folder}."
            ) from None


def _sweep(target: Path) -> None:
    """Put back what killed runs had half replaced, and remove what they left here long ago."""
    for old in map(Path, glob.glob(os.path.join(glob.escape(str(target.parent)), _PREFIX + "*"))):
        with suppress(OSError):
            age, name = time.time() - max(path.stat().st_mtime for path in (old, *old.iterdir())), interrupted(old)
            if name == target.name or age > (_INTERRUPTED_AFTER if name else _ABANDONED_AFTER):
                discard(old)
