"""The models that ship with the plugin. Their files are edited in QGIS's model designer."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm

MODELS = Path(__file__).parent / "models"


class Workflow(QgsProcessingModelAlgorithm):
    """A model whose id is its file's name, which stays when its title changes."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.fromFile(str(path))

    def createInstance(self) -> Workflow:
        return Workflow(self.path)

    def name(self) -> str:
        return self.path.stem

    def groupId(self) -> str:
        return "workflows"

    def tags(self) -> list[str]:
        return ["workflow", "model", "chain", *self.displayName().lower().replace(",", "").split()]

    def editable_copy(self) -> QgsProcessingModelAlgorithm:
        """Return a plain model that has no file, so that saving it cannot overwrite the plugin's."""
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(self.path))
        return model


def workflows() -> list[Workflow]:
    return [Workflow(path) for path in sorted(MODELS.glob("*.model3"))]
