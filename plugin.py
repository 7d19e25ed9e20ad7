"""The object that QGIS loads: it adds the Processing provider, and takes it away again."""

from __future__ import annotations

from typing import Any

from .processing_provider.provider import BandweaveProvider


class BandweavePlugin:
    def __init__(self) -> None:
        self._registered: list[Any] = []

    def initProcessing(self) -> None:
        """Add the provider. `qgis_process` calls this alone; desktop QGIS may also call `initGui`."""
        if not self._registered:
            self._register(BandweaveProvider())

    def initGui(self) -> None:
        from .processing_provider.toolbox import EditWorkflow

        self.initProcessing()
        self._register(EditWorkflow())

    def unload(self) -> None:
        while self._registered:
            self._registered.pop().unregister()

    def _register(self, part: Any) -> None:
        part.register()
        self._registered.append(part)
