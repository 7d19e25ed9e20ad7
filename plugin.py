"""The object that QGIS loads: it adds the Processing provider, and takes it away again."""

from __future__ import annotations

from .processing_provider.provider import BandweaveProvider


class BandweavePlugin:
    def __init__(self) -> None:
        self._provider: BandweaveProvider | None = None

    def initProcessing(self) -> None:
        """Add the provider. `qgis_process` calls this alone; desktop QGIS may also call `initGui`."""
        if self._provider is None:
            self._provider = BandweaveProvider()
            self._provider.register()

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            self._provider.unregister()
            self._provider = None
