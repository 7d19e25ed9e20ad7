"""What the benchmarks share: the checkout as `bandweave`, a scratch folder, and Markdown tables."""

from __future__ import annotations

import importlib
import os
import sys
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from osgeo import gdal

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "scripts"))
importlib.import_module("checkout").import_as_bandweave()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Work in a temporary folder, writing nothing beside the inputs."""
    gdal.UseExceptions()
    os.environ["GDAL_PAM_ENABLED"] = "NO"
    before = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield Path(folder)
        finally:
            os.chdir(before)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in line) + " |"
        for line in lines
    )


def page(*blocks: str) -> str:
    """Join headings, tables and paragraphs, wrapping the paragraphs."""
    return (
        "\n\n".join(
            block if block.startswith(("#", "|", "    ")) else textwrap.fill(block, 120, break_on_hyphens=False)
            for block in blocks
        )
        + "\n"
    )
