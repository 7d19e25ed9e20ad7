"""The models that ship with the plugin. Their files are edited in QGIS's model designer."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingModelAlgorithm

from ..algorithms.jobs import BandweaveError
from ..algorithms.raster.writing.staging import check_target
from .request import Request

MODELS = Path(__file__).parent / "models"


class Workflow(QgsProcessingModelAlgorithm):
    """A model whose id is its file's name, which stays when its title changes."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.fromFile(str(path))

    def createInstance(self) -> Workflow:
        return Workflow(self.path)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Refuse to overwrite an input. A later step sees only temporary files, and cannot tell."""
        request = Request(self, parameters, context, feedback)
        inputs = [file for each in self.parameterDefinitions() for file in request.files(each.name())]
        try:
            for each in self.destinationParameterDefinitions():
                if os.path.isfile(path := request.destination(each.name())):
                    check_target(path, inputs)
        except BandweaveError as error:
            raise QgsProcessingException(str(error)) from None
        return True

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
