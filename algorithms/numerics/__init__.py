"""Array primitives that both the methods and the raster layer stand on."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]  # docstrings give the shapes, and some versions of numpy would guess them
else:
    Array = np.ndarray


def listed(values: Any) -> list[Any]:
    """Return an array as a list of Python's own numbers. numpy 2.2 types `tolist` too loosely to check."""
    return values.tolist()  # type: ignore[no-any-return]
