"""The compiled engine of this checkout, without the package around it, whose dependencies training does not need."""

import importlib.util
from functools import cache
from pathlib import Path
from types import ModuleType

PACKAGE = Path(__file__).resolve().parent.parent / "python" / "unblur"


@cache
def engine() -> ModuleType:
    file = next((file for file in PACKAGE.glob("_core.*") if file.suffix in (".so", ".pyd")), None)
    spec = file and importlib.util.spec_from_file_location("_core", file)
    if not (spec and spec.loader):
        raise FileNotFoundError("the engine is not built: run scripts/setup")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
