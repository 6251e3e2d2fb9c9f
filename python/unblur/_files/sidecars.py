"""The files that programs keep beside a photo, so as to leave it untouched."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .._limits import MAX_METADATA_BYTES
from . import places, xmp
from .budget import Budget, OverBudget
from .metadata import DEVELOPING, DEVELOPING_XMP, Metadata
from .text import decoded

# The edits of Apple's Photos, RawTherapee, ART, DxO and ON1; Google Takeout's captions; and positions on a map.
OTHER_SUFFIXES = (".aae", ".pp3", ".arp", ".dop", ".on1", ".json", ".aux.xml", ".wld", ".tfw", ".jgw", ".pgw")
# What every program that saves XMP rewrites, and its copies of EXIF, which is kept anyway.
BOOKKEEPING = re.compile(r"http://ns\.adobe\.com/(xap/1\.0/(mm/|\w+Date|CreatorTool)|tiff/|exif/)|.*/format$")


def with_sidecars(metadata: Metadata, path: Path) -> Metadata:
    """XMP joins the photo's own, and goes before it since it is the newer. Any other sidecar is named."""
    taken, lost = [], [name_of(file) for file in _beside(path, *OTHER_SUFFIXES)]
    packet = metadata.xmp
    for file in _beside(path, ".xmp"):
        if not (newer := _packet(file, metadata)):
            lost.append(name_of(file))
            continue
        taken.append(file)
        kept = xmp.without(newer, DEVELOPING_XMP.match)
        lost += [DEVELOPING] * (kept != newer) + _overruled(packet, kept)
        packet = xmp.joined(kept, packet)
    return replace(metadata, xmp=packet, sidecars=tuple(taken), lost=(*metadata.lost, *lost))


def all_beside(path: Path) -> list[Path]:
    return _beside(path, ".xmp", *OTHER_SUFFIXES)


def name_of(sidecar: Path) -> str:
    return f"the sidecar {sidecar.name}"


def _beside(path: Path, *suffixes: str) -> list[Path]:
    """Named as a.xmp or a.jpg.xmp. Two spellings count once, since a file system may ignore case."""
    names = (stem + end for stem in (path.stem, path.name) for each in suffixes for end in (each, each.upper()))
    found: dict[str, Path] = {}
    for name in names:
        if name != path.name and os.path.isfile(path.with_name(name)):
            found.setdefault(name.lower(), path.with_name(name))
    return list(found.values())


def _packet(file: Path, metadata: Metadata) -> bytes | None:
    """Upright, or None if it is no XMP that can be used."""
    with suppress(OSError, OverBudget), file.open("rb") as stream:
        budget, data = Budget(), stream.read(MAX_METADATA_BYTES + 1)
        budget.spend(len(data))
        packet = re.sub(r"^\s*<\?xml[^>]*>\s*", "", decoded(data)).encode()
        if xmp.tree(packet, budget):
            return xmp.upright(places.turned_packet(packet, metadata.turn) if metadata.turn else packet)
    return None


def _overruled(older: bytes | None, newer: bytes | None) -> list[str]:
    if older and not xmp.tree(older):
        return ["the damaged XMP"]
    held = xmp.texts(newer)
    return [
        f"XMP's {re.split('[/#]', name)[-1]} that differs from the sidecar's"
        for name, texts in xmp.texts(older).items()
        if name in held and not BOOKKEEPING.match(name) and not set(texts) <= {"0", *held[name]}  # 0 is no rating
    ]
