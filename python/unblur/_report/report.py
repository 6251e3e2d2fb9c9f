"""The report's file, which a batch that is run again adds to."""

import hashlib
import os
import re
from dataclasses import replace
from html import unescape
from pathlib import Path

from .page import Item, notice, whole_page
from .shrinking import shrunk

TITLE = b"<title>unblur report</title>"
# Text never holds a "<", which is escaped.
CARD = re.compile(r'<li data-photo="(\w+)" data-verdict="([\w-]+)" data-blur="([\d.]+)"><a[^>]*>(.*?)</a></li>', re.S)
SECTION = re.compile(r'<!--(\w+)-->(<section>\n<h2>([^<]*) <span class="verdict ([\w-]+)">.*?</section>\n)', re.S)
# Up to so many photos share so many bytes, which leaves a report within 20 MB. More photos make it grow in step.
PHOTOS, BYTES = 100, 19_500_000


class Report:
    def __init__(self, path: Path, *, resume: bool, expected: int) -> None:
        self.may_replace, self.is_changed, self.expected = not resume, False, expected
        self.items: dict[str, Item] = {}
        """By a digest of each photo's absolute path."""
        if resume and path.is_file():
            with path.open("rb") as file:
                text = path.read_text("utf-8", "replace") if TITLE in file.read(1024) else ""
            self.items = {key: Item(verdict, float(blur), card) for key, verdict, blur, card in CARD.findall(text)}
            for key, section, name, verdict in SECTION.findall(text):
                self.items[key] = replace(self.items.get(key) or notice(unescape(name), verdict, ""), section=section)
            self.may_replace = bool(self.items)

    def add(self, name: str, item: Item, *, is_check: bool) -> None:
        """A photo that is skipped keeps what it had, and one that is only checked keeps its comparison."""
        earlier = self.items.get(_key(name))
        keeps = earlier and earlier.verdict != "failed" and item.verdict == "skipped"
        if not (keeps or (earlier and earlier.section and is_check)):
            self.items[_key(name)], self.is_changed = self._fitted(item), True

    def html(self) -> bytes:
        page = whole_page({key: self._fitted(item) for key, item in self.items.items()})
        return page.encode("utf-8", "backslashreplace")

    def _fitted(self, item: Item) -> Item:
        share = BYTES // min(max(self.expected, len(self.items)), PHOTOS)
        return replace(item, section=shrunk(item.section, share - len(item.card.encode(errors="replace"))))


def _key(name: str) -> str:
    return hashlib.sha256(os.fsencode(os.path.abspath(name))).hexdigest()[:16]
