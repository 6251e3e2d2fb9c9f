"""Photos that are dropped on the page. They and their results live in a private folder, which goes at the end."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import AsyncIterator, Iterable
from pathlib import Path

MEGABYTE = 10**6
MOST_EACH, MOST_IN_ALL = 500 * MEGABYTE, 5000 * MEGABYTE
# In bytes, which leaves room for the result's longer name.
LONGEST_NAME = 200


class TooLarge(ValueError):
    pass


class Uploads:
    def __init__(self) -> None:
        self._folder: Path | None = None
        self._taken = 0

    def close(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def check(self, size: int) -> None:
        if size > MOST_EACH:
            cause = f"the page takes photos of up to {MOST_EACH // MEGABYTE} MB"
        elif self._taken + size > MOST_IN_ALL:
            cause = f"the page takes up to {MOST_IN_ALL // MEGABYTE} MB of photos in all"
        else:
            return
        raise TooLarge(f"{cause}. Give its name to unblur --view instead.")

    async def received(self, name: str, size: int, pieces: AsyncIterator[bytes]) -> Path:
        """The HTTP server passes on no more than the `size` that the request declared."""
        self.check(size)
        path = self._vacant() / _harmless(name)
        self._taken += size
        try:
            with path.open("xb") as file:
                async for piece in pieces:
                    file.write(piece)
        except BaseException:
            self._taken -= size
            shutil.rmtree(path.parent, ignore_errors=True)
            raise
        return path

    def archive(self, paths: Iterable[Path]) -> Path:
        """A ZIP file, for the caller to remove. Files of one name are numbered."""
        names: set[str] = set()
        with zipfile.ZipFile(target := self._vacant() / "unblurred.zip", "x", strict_timestamps=False) as archive:
            for path in paths:
                numbered = (f"{path.stem} ({number}){path.suffix}" for number in range(2, len(names) + 2))
                name = next(name for name in (path.name, *numbered) if name.casefold() not in names)
                names.add(name.casefold())
                archive.write(path, name)
        return target

    def _vacant(self) -> Path:
        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="unblur-"))
        return Path(tempfile.mkdtemp(dir=self._folder))


def _harmless(name: str) -> str:
    """A name within one folder, on any system."""
    name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name).rstrip(". ") or "photo"
    return name.encode(errors="replace")[-LONGEST_NAME:].decode(errors="ignore")
