"""What an output records of how it was made."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from .. import VERSION
from ..raster.reading.source import Source

SCALE_KEY = "BANDWEAVE_SCALE"  # band metadata that spares a later run the guess


def recorded(source: Source) -> tuple[str, dict[str, Any]]:
    """Return the algorithm that made a raster and its settings; empty if it was not one of ours."""
    try:
        settings = json.loads(source.file.metadata.get("BANDWEAVE_SETTINGS", "{}"))
    except ValueError:
        settings = {}
    return source.file.metadata.get("BANDWEAVE_ALGORITHM", ""), settings if isinstance(settings, dict) else {}


def origin(metadata: Mapping[str, str]) -> str | None:
    """Return a name such as "vv (despeckle)" for a raster of ours: the scene that it began as, and its last step."""
    try:
        return (
            f"{json.loads(metadata['BANDWEAVE_INPUTS'])[0]['name'].split(' (')[0]} ({metadata['BANDWEAVE_ALGORITHM']})"
        )
    except (LookupError, TypeError, ValueError):
        return None


def provenance(algorithm: str, sources: Sequence[Source], settings: Any, **more: Any) -> dict[str, str]:
    """Return the metadata of an output; `settings` is a dataclass."""
    inputs = [{"name": source.file.name, "bands": [band.number for band in source.bands]} for source in sources]
    return {
        "BANDWEAVE_ALGORITHM": algorithm,
        "BANDWEAVE_VERSION": VERSION,
        "BANDWEAVE_INPUTS": json.dumps(inputs),
        "BANDWEAVE_SETTINGS": json.dumps({**asdict(settings), **more}, default=str),
    }
