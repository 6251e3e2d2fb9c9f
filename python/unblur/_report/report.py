"""The report's file, which a batch that is run again adds to."""

import hashlib
import os
import re
from collections import Counter
from pathlib import Path

from .page import whole_page

TITLE = b"<title>unblur report</title>"
# Text never holds a "<", which is escaped.
SECTION = re.compile(
    r"""<!--(\w+)-->(<section>\n<h2>[^<]* <span class="verdict ([\w-]+)">.*?</section>\n)""", re.DOTALL
)


class Report:
    def __init__(self, path: Path, *, resume: bool) -> None:
        self.path, self.may_replace, self.is_changed = path, not resume, False
        self.sections: dict[str, tuple[str, str]] = {}
        """The verdict and the HTML of each photo, by a digest of its absolute path."""
        if resume and path.is_file():
            with path.open("rb") as file:
                text = path.read_text("utf-8", "replace") if TITLE in file.read(1024) else ""
            self.sections = {key: (verdict, section) for key, section, verdict in SECTION.findall(text)}
            self.may_replace = bool(self.sections)

    def add(self, name: str, verdict: str, section: str) -> None:
        """A photo that is skipped keeps the section that it had."""
        if verdict != "skipped" or self.sections.get(_key(name), ("failed",))[0] == "failed":
            self.sections[_key(name)], self.is_changed = (verdict, section), True

    def html(self) -> bytes:
        tally = Counter(verdict for verdict, _ in self.sections.values())
        summary = ", ".join(f"{count} {verdict}" for verdict, count in tally.items())
        page = whole_page(summary, (f"<!--{key}-->{section}" for key, (_, section) in self.sections.items()))
        return page.encode("utf-8", "backslashreplace")


def _key(name: str) -> str:
    return hashlib.sha256(os.fsencode(os.path.abspath(name))).hexdigest()[:16]
