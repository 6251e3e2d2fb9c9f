"""The container of HEIC and AVIF (ISO/IEC 23008-12), taken apart and put together again.

The encoders at hand cannot attach a gain map, nor metadata to a deep AVIF, so these are added as items afterwards.
"""

import io
import struct
from dataclasses import dataclass, field

from ..budget import Budget
from .boxes import box, boxes

VERSION_0 = bytes(4)
XMP_TYPE = b"application/rdf+xml\0"
C2PA = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")


@dataclass
class Item:
    kind: bytes
    data: bytes = b""
    content_type: bytes = b""
    hidden: bool = False
    properties: list[tuple[bytes, bytes, bool]] = field(default_factory=list)
    """The type and body of each, and whether a reader must know it."""
    references: dict[bytes, list[int]] = field(default_factory=dict)

    def stated(self, kind: bytes, prefix: bytes = b"") -> bytes | None:
        """The body of a property, after the prefix with which it must start."""
        found = (body for name, body, _ in self.properties if name == kind and body.startswith(prefix))
        return next((body.removeprefix(prefix) for body in found), None)


@dataclass
class Container:
    brands: bytes
    primary: int
    items: dict[int, Item]
    others: set[bytes]
    """The types of all the boxes at the top and in `meta`. For a `uuid` box, that is its number."""

    def described(self, number: int, kind: bytes, content_type: bytes = b"") -> bytes | None:
        """The data of an item that describes this one, which it says by the reference `cdsc`."""
        items = (item for item in self.items.values() if number in item.references.get(b"cdsc", ()))
        return next((item.data for item in items if item.kind == kind and item.content_type == content_type), None)

    def add(self, item: Item) -> None:
        self.items[max(self.items) + 1] = item

    def adopt(self, other: "Container") -> Item:
        """Take in all the items of another file, hidden, and return its primary one."""
        shift = max(self.items)
        for number, item in other.items.items():
            item.references = {kind: [to + shift for to in targets] for kind, targets in item.references.items()}
            item.hidden = True
            self.items[number + shift] = item
        return other.items[other.primary]

    def serialised(self) -> bytes:
        start = box(b"ftyp", self.brands)
        meta = self._meta(len(start) + len(self._meta(0)) + 8)
        return start + meta + box(b"mdat", b"".join(item.data for item in self.items.values()))

    def _meta(self, offset: int) -> bytes:
        properties = list(dict.fromkeys(entry[:2] for item in self.items.values() for entry in item.properties))
        places, infos, references, associations = b"", b"", b"", []
        for number, item in self.items.items():
            places += struct.pack(">HHHII", number, 0, 1, offset, len(item.data))
            offset += len(item.data)
            info = struct.pack(">B2xBHH4sx", 2, item.hidden, number, 0, item.kind)
            infos += box(b"infe", info + item.content_type)
            for kind, targets in item.references.items():
                references += box(kind, struct.pack(f">{len(targets) + 2}H", number, len(targets), *targets))
            if indices := bytes(properties.index(entry[:2]) + 1 | entry[2] << 7 for entry in item.properties):
                associations.append(struct.pack(">HB", number, len(indices)) + indices)
        count = len(self.items).to_bytes(2)
        listed = box(b"ipco", b"".join(box(*entry) for entry in properties))
        parts = [
            box(b"hdlr", VERSION_0 + bytes(4) + b"pict" + bytes(13)),
            box(b"pitm", VERSION_0 + self.primary.to_bytes(2)),
            box(b"iloc", VERSION_0 + b"\x44\0" + count + places),  # offsets and lengths of four bytes
            box(b"iinf", VERSION_0 + count + infos),
            box(b"iref", VERSION_0 + references) if references else b"",
            box(b"iprp", listed + box(b"ipma", VERSION_0 + len(associations).to_bytes(4) + b"".join(associations))),
        ]
        return box(b"meta", VERSION_0 + b"".join(parts))


class _Fields(io.BytesIO):
    """The numbers in a box that starts with a version and flags."""

    def __init__(self, body: bytes) -> None:
        super().__init__(body)
        self.version, self.flags = self.number(1), self.number(3)

    def number(self, size: int) -> int:
        if len(data := self.read(size)) < size:
            raise EOFError("a box ends too soon")
        return int.from_bytes(data)

    def wide_from(self, version: int) -> int:
        return self.number(4 if self.version >= version else 2)


def parsed(data: bytes, budget: Budget) -> Container:
    top: dict[bytes, bytes] = {}
    for kind, body in boxes(data, budget):  # the first of each type: a motion clip brings its own
        top.setdefault(body[:16] if kind == b"uuid" else kind, body)
    meta = dict(boxes(top.get(b"meta", b"")[4:], budget))
    if not {b"pitm", b"iinf", b"iloc", b"iprp"} <= meta.keys():
        raise EOFError("it describes no still picture")
    items = {}
    listing = _Fields(meta[b"iinf"])
    listing.wide_from(1)
    for _, body in boxes(listing.read(), budget):
        info = _Fields(body)
        number, _, kind = info.wide_from(3), info.number(2), info.read(4)
        content_type = info.read().split(b"\0")[1] + b"\0" if kind == b"mime" else b""
        items[number] = Item(kind, content_type=content_type, hidden=bool(info.flags & 1))
    _read_data(items, _Fields(meta[b"iloc"]), data, meta.get(b"idat", b""), budget)
    _read_properties(items, meta[b"iprp"], budget)
    links = meta.get(b"iref", VERSION_0)
    for kind, body in boxes(links[4:], budget):
        budget.spend(parts=len(body) // 2)
        link = _Fields(links[:4] + body)
        item = items.get(link.wide_from(1), Item(b""))
        item.references[kind] = [link.wide_from(1) for _ in range(link.number(2))]
    return Container(top[b"ftyp"], _Fields(meta[b"pitm"]).wide_from(1), dict(sorted(items.items())), {*top, *meta})


def _read_data(items: dict[int, Item], places: _Fields, file: bytes, inline: bytes, budget: Budget) -> None:
    (offset_size, length_size), (base_size, index_size) = divmod(places.number(1), 16), divmod(places.number(1), 16)
    room = 2 * len(file)  # extents may overlap, but not so as to fill the memory
    for _ in range(places.wide_from(2)):
        item = items.get(places.wide_from(2), Item(b""))
        source = inline if places.version and places.number(2) % 16 == 1 else file
        _, base = places.number(2), places.number(base_size)
        count, extents = places.number(2), []
        budget.spend(parts=1 + count)
        for _ in range(count):
            places.number(index_size if places.version else 0)
            start, length = base + places.number(offset_size), places.number(length_size)
            extents.append(source[start : start + min(length or len(source), room)])
            room -= len(extents[-1])
        item.data = b"".join(extents)
        budget.spend(len(item.data) if item.kind in (b"Exif", b"mime") else 0, 0)


def _read_properties(items: dict[int, Item], body: bytes, budget: Budget) -> None:
    budget.spend(len(body))
    parts = list(boxes(body, budget))
    properties = list(boxes(dict(parts)[b"ipco"], budget))
    for table in (_Fields(content) for kind, content in parts if kind == b"ipma"):
        budget.spend(parts=len(table.getvalue()) // 2)
        size = 2 if table.flags & 1 else 1
        for _ in range(table.number(4)):
            item = items.get(table.wide_from(1), Item(b""))
            for _ in range(table.number(1)):
                essential, index = divmod(table.number(size), 2 ** (8 * size - 1))
                if index:
                    kind, content = properties[index - 1]
                    item.properties.append((kind, content, bool(essential)))
