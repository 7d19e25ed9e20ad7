"""Lets a job write through a QGIS feature sink: to any vector format, a database or a temporary layer."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

from ..algorithms.jobs import BandweaveError
from ..algorithms.raster.gdal_calls import check_no_failure, gdal_calls
from ..algorithms.raster.writing.features import AddFeature, FeatureTarget, Schema, require_crs_fits, require_whole
from ..algorithms.raster.writing.staging import check_target, staged
from .request import Request


class Sink(FeatureTarget):
    """A sink parameter. QGIS empties a file on opening it, so a file is written under another name first."""

    def __init__(self, request: Request, name: str) -> None:
        self._request, self._name = request, name
        self._file: Path | None = None
        self.result = ""  # what the algorithm returns for this output

    @classmethod
    def optional(cls, request: Request, name: str) -> Sink | None:
        return cls(request, name) if request.destination(name) else None

    def check(self, inputs: Sequence[str]) -> Path | None:
        request, given = self._request, self._request.parameters.get(self._name)
        text = request.destination(self._name)
        if text == "TEMPORARY_OUTPUT" or (
            isinstance(given, QgsProcessingOutputLayerDefinition) and given.useRemapping()
        ):
            return None  # a new temporary layer, or rows appended to a layer
        if re.match(r"\w{2,}:", text):  # a provider's URI, such as a table in a database
            if text.startswith("ogr:"):
                request.refuse_overwriting_table(QgsDataSourceUri(text[4:]))
            return None
        if "|" in text:
            remedy = "For a table in a GeoPackage, use ogr:dbname='FILE' table=\"NAME\" (geom)."
            raise BandweaveError(f"{self._name} cannot be {text!r}. {remedy}")
        self.result = request.output(self._name, text if Path(text).suffix else f"{text}.gpkg")
        self._file = check_target(self.result, inputs)
        return self._file

    @contextmanager
    def opened(self, schema: Schema) -> Iterator[AddFeature]:
        request, fields = self._request, _fields(schema)
        held: list[Any] = []  # the only references: a file is closed when its sink and its context go
        failure = f"Cannot write {self._name}"

        count = 0

        def add(wkb: bytes | None, values: Sequence[Any]) -> None:
            nonlocal count
            count += 1
            feature = QgsFeature(fields)
            if wkb:
                geometry = QgsGeometry()
                geometry.fromWkb(wkb)
                feature.setGeometry(geometry)
            feature.setAttributes(list(values))
            if not held[0].addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise BandweaveError(f"{failure}: {held[0].lastError()}")

        with ExitStack() as stack:
            parameters, context = request.parameters, request.context
            if self._file:
                require_crs_fits(self._file, schema.crs)
                path = stack.enter_context(staged(self._file))
                parameters, context = self._staged(path), QgsProcessingContext()
                context.setDefaultEncoding("UTF-8")
            stack.callback(held.clear)
            kind, crs = getattr(QgsWkbTypes.Type, schema.geometry), QgsCoordinateReferenceSystem.fromWkt(schema.crs)
            try:
                held += request.algorithm.parameterAsSink(parameters, self._name, context, fields, kind, crs)
            except QgsProcessingException as error:
                raise BandweaveError(f"{failure}: {error}") from None
            if held[0] is None:
                raise BandweaveError(request.algorithm.invalidSinkError(parameters, self._name))
            self.result = self.result or held[1]
            held.append(context)
            del context
            yield add
            if not held[0].flushBuffer():
                raise BandweaveError(f"{failure}: {held[0].lastError()}")
            if self._file:
                with gdal_calls(failure):
                    held.clear()
                    check_no_failure()
                require_whole(path, count)

    def _staged(self, path: Path) -> dict[str, Any]:
        definition, given = QgsProcessingOutputLayerDefinition(str(path)), self._request.parameters[self._name]
        if isinstance(given, QgsProcessingOutputLayerDefinition):
            definition.createOptions = given.createOptions
        return {self._name: definition}


def _fields(schema: Schema) -> QgsFields:
    if Qgis.versionInt() >= 33800:
        types = QtCore.QMetaType.Type
        kinds = {int: types.Int, float: types.Double, str: types.QString}
    else:
        kinds = {int: QtCore.QVariant.Int, float: QtCore.QVariant.Double, str: QtCore.QVariant.String}
    fields = QgsFields()
    for name, kind in schema.fields.items():
        fields.append(QgsField(name, kinds[kind]))
    return fields
