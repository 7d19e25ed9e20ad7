"""What every algorithm shares, so that each only declares its parameters and calls its job."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException
from qgis.PyQt.QtGui import QIcon

from ..algorithms.jobs import BandweaveError
from .request import Request
from .resources import icon_path, tr


class Algorithm(QgsProcessingAlgorithm):
    ID: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[str]
    TAGS: ClassVar[str]  # joined by commas
    HELP: ClassVar[tuple[str, ...]]  # paragraphs; the first is also the tooltip

    def declare(self) -> Iterable[Any]:
        """Yield the parameters, and any outputs that are not destinations."""
        raise NotImplementedError

    def execute(self, request: Request) -> dict[str, Any]:
        """Run the job, and return the outputs."""
        raise NotImplementedError

    def initAlgorithm(self, config: Any = None) -> None:
        for definition in self.declare():
            add = self.addParameter if hasattr(definition, "isDestination") else self.addOutput
            add(definition)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        try:
            return self.execute(Request(self, parameters, context, feedback))
        except BandweaveError as error:
            message = str(error)
        # Raised out here, it shows no traceback and keeps no frame of the job alive.
        raise QgsProcessingException(message)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return tr(self.TITLE)

    def group(self) -> str:
        return tr(self.GROUP)

    def groupId(self) -> str:
        return self.GROUP.lower().replace(" ", "")

    def tags(self) -> list[str]:
        return tr(self.TAGS).split(",")

    def shortDescription(self) -> str:
        return tr(self.HELP[0])

    def shortHelpString(self) -> str:
        return "\n".join(map(tr, self.HELP))

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.ID)
