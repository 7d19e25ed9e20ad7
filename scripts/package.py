#!/usr/bin/env python3
"""Builds the ZIP that QGIS installs."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONTENTS = (
    "metadata.txt",
    "LICENSE",
    "README.md",
    "*.py",
    "algorithms/**/*",
    "processing_provider/**/*",
    "icons/*",
    "docs/**/*",
)


def build(folder: Path) -> Path:
    """Write bandweave-VERSION.zip into a folder, and return its path."""
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"bandweave-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(path for pattern in CONTENTS for path in ROOT.glob(pattern)):
            name = path.relative_to(ROOT)
            if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in name.parts):
                archive.write(path, Path("bandweave", name))
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
