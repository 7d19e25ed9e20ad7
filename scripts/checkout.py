"""This checkout, whatever its folder is called."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parent.parent


def import_as_bandweave() -> ModuleType:
    spec = importlib.util.spec_from_file_location(
        "bandweave", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    assert spec
    assert spec.loader
    sys.modules["bandweave"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
