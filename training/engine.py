"""This checkout's package and its compiled engine. Only the parts that learn from them import them."""

import importlib
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

SOURCE = Path(__file__).resolve().parent.parent / "python"


@cache
def package() -> ModuleType:
    if not any(file.suffix in (".so", ".pyd") for file in SOURCE.glob("unblur/_core.*")):
        raise FileNotFoundError("the engine is not built: run scripts/setup")
    sys.path.insert(0, str(SOURCE))
    return importlib.import_module("unblur")


def engine() -> ModuleType:
    return package()._core
