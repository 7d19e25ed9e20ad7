"""Windows, grids, and the mappings between them."""
