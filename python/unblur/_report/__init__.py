"""The HTML report: one page that needs no other file and no network."""

from .page import Item, comparison, notice, portrayal
from .report import Report

__all__ = ["Item", "Report", "comparison", "notice", "portrayal"]
