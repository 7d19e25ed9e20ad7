"""The toolbox's menu entry that opens a workflow. Processing offers that only for its own models."""

from __future__ import annotations

from processing.gui.ContextAction import ContextAction
from processing.gui.ProviderActions import ProviderContextMenuActions
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsApplication

from .resources import tr
from .workflows import Workflow


class EditWorkflow(ContextAction):
    def __init__(self) -> None:
        super().__init__()
        self.name = tr("Edit a Copy in the Model Designer…")

    def register(self) -> None:
        ProviderContextMenuActions.registerProviderContextMenuActions([self])

    def unregister(self) -> None:
        ProviderContextMenuActions.deregisterProviderContextMenuActions([self])

    def isEnabled(self) -> bool:
        return isinstance(self.itemData, Workflow)

    def execute(self) -> None:
        dialog = ModelerDialog.create(self.itemData.editable_copy())
        dialog.update_model.connect(QgsApplication.processingRegistry().providerById("model").refreshAlgorithms)
        dialog.show()
        dialog.activate()
