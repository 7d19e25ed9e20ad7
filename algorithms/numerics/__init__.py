"""Array primitives that both the methods and the raster layer stand on."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
