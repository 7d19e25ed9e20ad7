"""Files through GDAL: open, align, mask, tile, write. Knows no method."""

import os
from typing import Union

FilePath = Union[str, "os.PathLike[str]"]
