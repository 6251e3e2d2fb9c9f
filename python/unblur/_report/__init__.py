"""The HTML report: one page that needs no other file and no network."""

from .page import comparison, notice
from .report import Report

__all__ = ["Report", "comparison", "notice"]
