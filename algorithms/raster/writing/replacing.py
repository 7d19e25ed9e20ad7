"""Puts the files of a finished output in the place of the earlier ones, all of them or none."""

from __future__ import annotations

import filecmp
import json
import os
import shutil
from pathlib import Path

from ...errors import BandweaveError

_JOURNAL, _EARLIER = ".journal", ".earlier"  # in the staging folder
_APPENDED = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", "-wal", "-shm", "-journal")
_IN_PLACE_OF = {  # sidecars whose extension takes the place of the file's
    ".shp": (".shx", ".dbf", ".qix", ".sbn", ".sbx", ".prj", ".qpj", ".cpg"),
    ".tab": (".ind",),
    ".csv": (".csvt",),
    ".gml": (".gfs", ".xsd"),
    ".tif": (".tfw", ".tifw"),
    ".tiff": (".tfw", ".tiffw"),
    ".png": (".pgw", ".pngw"),
    ".jpg": (".jgw", ".jpgw"),
    ".jpeg": (".jgw", ".jpegw"),
    ".jp2": (".j2w",),
    ".gif": (".gfw",),
    ".bmp": (".bpw",),
    ".img": (".rrd", ".ige", ".rde"),
    ".asc": (".prj",),
    ".bil": (".prj", ".stx", ".clr"),
    ".dat": (".sta",),
}
_SHARED = {".prj": (".shp", ".asc", ".bil", ".sdat"), ".hdr": (".dat", ".bil", ".bsq", ".bip", ".img", "")}


def replace_whole(folder: Path, target: Path) -> None:
    """Move the files in `folder` to beside `target`, which one of them is named after.

    Of several files, the earlier `target` leaves first and the new one comes last, so a mixture never opens.
    """
    companions = sorted(path.name for path in folder.iterdir() if path.name != target.name)
    _refuse_anothers(folder, target, companions)
    old = [path for path in dict.fromkeys([*map(target.with_name, companions), *_stale(target)]) if path.is_file()]
    try:
        if old or companions:
            (folder / _EARLIER).mkdir()
            (folder / _JOURNAL).write_text(json.dumps([target.name, *companions]), "ascii")
        for path in [target, *old] if (old or companions) and target.exists() else old:
            os.replace(path, folder / _EARLIER / path.name)
        for name in (*companions, target.name):
            os.replace(folder / name, target.with_name(name))
    except OSError as error:
        member = Path(error.filename).name if error.filename else target.name
        raise BandweaveError(
            f"Cannot replace '{target}': {error.strerror}. If '{member}' is open in QGIS or another program, "
            "close it or choose another name."
        ) from None


def interrupted(folder: Path) -> str:
    """Return the name of the output that a staging folder had begun to replace, or nothing."""
    try:
        name = os.path.basename(json.loads((folder / _JOURNAL).read_text("ascii"))[0])
    except (OSError, ValueError):
        return ""
    return str(name) if (folder / name).exists() else ""


def discard(folder: Path) -> None:
    """Remove a staging folder, having undone a replacement that it left half done. If that fails, the folder stays."""
    if name := interrupted(folder):
        earlier = sorted((folder / _EARLIER).iterdir(), key=lambda path: path.name == name)
        if not (folder.parent / name).exists():  # else nothing was moved yet, or it has been written again since
            for companion in map(os.path.basename, json.loads((folder / _JOURNAL).read_text("ascii"))[1:]):
                if not (folder / companion).exists():
                    os.rename(folder.parent / companion, folder / companion)
            for path in earlier:
                os.rename(path, folder.parent / path.name)
    shutil.rmtree(folder, ignore_errors=True)


def _stale(target: Path) -> list[Path]:
    """Return the sidecars that would describe the file that was there before."""
    suffixes = _IN_PLACE_OF.get(target.suffix.lower(), ()) if target.exists() else ()
    own = [suffix for suffix in suffixes if not _other_owner(target, suffix)]
    cased = [*own, *map(str.upper, own)] if target.suffix.isupper() else own
    found = [path for path in map(target.with_suffix, cased) if path.name in os.listdir(target.parent)]
    return [*(Path(f"{target}{suffix}") for suffix in _APPENDED), *found]


def _other_owner(target: Path, suffix: str) -> Path | None:
    owners = (target.with_suffix(each) for each in _SHARED.get(suffix, ()) if each != target.suffix.lower())
    return next((path for path in owners if path.is_file()), None)


def _refuse_anothers(folder: Path, target: Path, companions: list[str]) -> None:
    """Refuse to change the header or the CRS of another dataset, as scene.dat would that of scene.bil."""
    for path in map(target.with_name, companions):
        owner = _other_owner(target, path.suffix) if path.is_file() and not target.exists() else None
        if owner and not filecmp.cmp(path, folder / path.name, shallow=False):
            raise BandweaveError(
                f"Cannot write '{target.name}': its '{path.name}' would replace that of '{owner.name}'. "
                "Choose another name."
            )
