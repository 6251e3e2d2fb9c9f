"""The `unblur` command."""

from .command import main

__all__ = ["main"]
