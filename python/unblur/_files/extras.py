"""Libraries that are installed only on request."""

import importlib
import importlib.util
import shlex
import subprocess
import sys
from typing import Any


def imported(module: str, *, package: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise missing(module, package=package, purpose=purpose) from None


def missing(module: str | None, *, package: str, purpose: str) -> ImportError:
    """The error with the command that installs into this very interpreter, whose `pip` need not be on the path."""
    python = subprocess.list2cmdline([sys.executable]) if sys.platform == "win32" else shlex.quote(sys.executable)
    # uv makes environments without pip.
    installer = f"{python} -m pip install" if importlib.util.find_spec("pip") else f"uv pip install --python {python}"
    requirement = f'"{package}"' if "[" in package else package
    return ImportError(f"{purpose} needs another package: {installer} {requirement}", name=module)
