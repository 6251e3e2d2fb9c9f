"""The HTML report: one page that needs no other file and no network."""

from .page import comparison, notice, write_report

__all__ = ["comparison", "notice", "write_report"]
