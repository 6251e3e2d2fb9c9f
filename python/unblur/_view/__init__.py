"""`--view`: a page in the browser to compare a photo with its restorations, try other blurs, and save."""

from .command import View

__all__ = ["View"]
