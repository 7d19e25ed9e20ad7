"""Translations and icons."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication

ICONS = Path(__file__).parent.parent / "icons"


def tr(text: str) -> str:
    return str(QCoreApplication.translate("Bandweave", text))


def icon_path(name: str) -> str:
    return str(ICONS / f"{name}.svg")
