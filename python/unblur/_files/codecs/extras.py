"""Decoders that are installed only on request."""

import importlib
from typing import Any


def imported(module: str, *, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(f'{purpose} needs an extra: pip install "unblur[{extra}]"', name=module) from None
