"""Reads the values of one run's parameters, as the types that the jobs take."""

from __future__ import annotations

import re
from typing import Any, Callable, TypeVar

from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsProcessingFeatureSource, QgsProviderRegistry

from ..algorithms.jobs import BandweaveError, Extent, Feedback, Input, Run, Shapes

Number = TypeVar("Number", int, float)


class _QgisFeedback(Feedback):
    def __init__(self, feedback: Any) -> None:
        self._feedback = feedback

    def info(self, message: str) -> None:
        self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self._feedback.pushWarning(message)

    def progress(self, fraction: float) -> None:
        self._feedback.setProgress(100 * fraction)

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())


def wkt(crs: Any) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL)) if crs.isValid() else ""


class Request:
    """One run of an algorithm."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.feedback = _QgisFeedback(feedback)

    def get(self, kind: str, name: str, *more: Any) -> Any:
        """Return the algorithm's `parameterAs<kind>`."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context, *more)

    def has(self, name: str) -> bool:
        """Return whether an optional parameter was given."""
        value = self.parameters.get(name)
        is_null = value is None or (hasattr(value, "isNull") and value.isNull())
        return not is_null and not (isinstance(value, (str, list)) and not value)

    def choice(self, name: str) -> str:
        return str(self.get("EnumString", name))

    def integer(self, name: str) -> int:
        return int(self.get("Int", name))

    def number(self, name: str) -> float:
        return float(self.get("Double", name))

    def switch(self, name: str) -> bool:
        return bool(self.get("Boolean", name))

    def text(self, name: str) -> str:
        return str(self.get("String", name)).strip()

    def listed(self, name: str, kind: Callable[[str], Number]) -> tuple[Number, ...]:
        """Return the numbers in a text such as "4,8,8"."""
        value = self.parameters.get(name)
        text = ",".join(map(str, value)) if isinstance(value, list) else self.text(name)
        try:
            return tuple(kind(part) for part in re.split(r"[,;\s]+", text.strip("[]() ")) if part)
        except ValueError:
            raise BandweaveError(f"{name} must be numbers joined by commas, not {text!r}.") from None

    def raster(self, name: str, bands: str | None = None, scale: str | None = None) -> Input:
        """Return a raster parameter with its band and scale parameters, all given by name."""
        layer = self.get("RasterLayer", name)
        if layer is None:
            raise BandweaveError(self.algorithm.invalidRasterError(self.parameters, name))
        numbers = None
        if bands and self.algorithm.parameterDefinition(bands).allowMultiple():
            numbers = self._band_list(bands) if self.has(bands) else None
        elif bands:
            numbers = (max(self.integer(bands), 1),)
        return self._input(layer, numbers, scale)

    def optional_raster(self, name: str, bands: str | None = None) -> Input | None:
        return self.raster(name, bands) if self.has(name) else None

    def more_rasters(self, scale: str | None = None) -> list[Input]:
        given = self.parameters.get("MORE")
        layers = self.get("LayerList", "MORE") if self.has("MORE") else []
        if isinstance(given, list) and len(layers) < len(given):  # QGIS drops what it cannot open
            raise BandweaveError(f"Not every raster in MORE can be opened: {', '.join(map(str, given))}.")
        return [self._input(layer, None, scale) for layer in layers]

    def shapes(self, name: str) -> Shapes | None:
        """Return a vector parameter's geometries, or the selected ones if the user asked for that."""
        if not self.has(name):
            return None
        source = self.get("Source", name)
        if source is None:
            raise BandweaveError(self.algorithm.invalidSourceError(self.parameters, name))
        # Burning into pixels copes with invalid geometries, so none is refused or skipped.
        lenient = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        found = source.getFeatures(QgsFeatureRequest().setNoAttributes(), lenient)
        geometries = [bytes(feature.geometry().asWkb()) for feature in found if feature.hasGeometry()]
        layer = self.get("VectorLayer", name)
        path = layer.source().split("|")[0] if layer else ""
        return Shapes(geometries, wkt(source.sourceCrs()), source.sourceName(), path)

    def extent(self, name: str) -> Extent | None:
        if not self.has(name):
            return None
        box = self.get("Extent", name)
        return Extent(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum(), wkt(self.get("ExtentCrs", name)))

    def output(self, name: str = "OUTPUT") -> str:
        return str(self.get("OutputLayer", name))

    def run(self) -> Run:
        options = self.text("CREATION_OPTIONS") if self.algorithm.parameterDefinition("CREATION_OPTIONS") else ""
        return Run(
            tile_size=self.integer("TILE_SIZE"),
            threads=self.integer("THREADS"),
            creation_options=tuple(option.strip() for option in options.split("|") if option.strip()),
            feedback=self.feedback,
        )

    def _band_list(self, name: str) -> tuple[int, ...]:
        is_text = isinstance(self.parameters[name], str)
        return self.listed(name, int) if is_text else tuple(self.get("Ints", name))

    def _input(self, layer: Any, bands: tuple[int, ...] | None, scale: str | None) -> Input:
        if layer.providerType() != "gdal":
            raise BandweaveError(
                f"'{layer.name()}' is a web map or other layer with no raster file behind it "
                f"({layer.providerType()}). Export the part that you need to a GeoTIFF first."
            )
        provider = layer.dataProvider()
        overridden = layer.crs().isValid() and layer.crs() != provider.crs()
        nodata = self.number("NODATA") if self.has("NODATA") else _user_nodata(provider, bands[0] if bands else 1)
        return Input(
            _gdal_name(layer.source()),
            bands,
            self.choice(scale) if scale else "auto",
            nodata,
            wkt(layer.crs()) if overridden else None,
            layer.name(),
        )


def _user_nodata(provider: Any, band: int) -> float | None:
    """Return the additional nodata value in the layer's transparency settings."""
    ranges = provider.userNoDataValues(band) if 1 <= band <= provider.bandCount() else []
    return next((float(each.min()) for each in ranges if each.min() == each.max()), None)


def _gdal_name(source: str) -> str:
    """Return a layer's source without the options that QGIS appends and GDAL does not know."""
    registry = QgsProviderRegistry.instance()
    if "|" not in source:
        return source
    parts = registry.decodeUri("gdal", source)
    return str(registry.encodeUri("gdal", {key: value for key, value in parts.items() if "Options" not in key}))
