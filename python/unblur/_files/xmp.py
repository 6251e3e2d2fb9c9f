"""Edits to an XMP packet. A packet that needs none, or that is not XML, is passed on byte for byte."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from xml.sax.saxutils import escape

from .budget import Budget
from .xml_spans import Node, Splice, name_end, parsed, spliced

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "xmpNote": "http://ns.adobe.com/xmp/note/",
    "xmpRights": "http://ns.adobe.com/xap/1.0/rights/",
    "Iptc4xmpCore": "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/",
    "apdi": "http://ns.apple.com/pixeldatainfo/1.0/",
    "hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/",
    "Container": "http://ns.google.com/photos/1.0/container/",
    "Item": "http://ns.google.com/photos/1.0/container/item/",
}
# The properties that hold a list, and its kind. An Alt is one text in several languages.
LISTS = {
    **dict.fromkeys(("dc:subject", "photoshop:SupplementalCategories"), "Bag"),
    **dict.fromkeys(("dc:title", "dc:description", "dc:rights", "exif:UserComment", "xmpRights:UsageTerms"), "Alt"),
    "dc:creator": "Seq",
}
ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))(\d)""")


@dataclass(frozen=True)
class Tree:
    root: Node
    rdf: Node
    """The root, or its child. It holds the descriptions, which hold the properties."""

    def descriptions(self) -> list[Node]:
        return [node for node in self.rdf.children if not node.is_attribute]

    def properties(self) -> Iterator[Node]:
        for description in self.descriptions():
            yield from filter(_is_property, description.children)


def tree(packet: bytes | None, budget: Budget | None = None) -> Tree | None:
    """None if the packet is not XMP. A packet that was just read is charged to its file's `budget`."""
    found, size, parts = _tree(packet) if packet else (None, 0, 0)
    if budget:
        budget.spend(size, parts)
    return found


def orientation(packet: bytes | None) -> int | None:
    match = ORIENTATION.search(packet or b"")
    return int(match[2]) if match else None


def upright(packet: bytes) -> bytes:
    return ORIENTATION.sub(rb"\g<1>1", packet)


def wrapped(properties: str = "", attributes: str = "") -> bytes:
    """A packet of properties, as elements or as attributes, written with the prefixes of `NAMESPACES`."""
    used = [f'xmlns:{prefix}="{uri}"' for prefix, uri in NAMESPACES.items() if f"{prefix}:" in properties + attributes]
    start = " ".join(['rdf:Description rdf:about=""', *used, attributes]).rstrip()
    rdf = f'<rdf:RDF xmlns:rdf="{RDF}"><{start}>{properties}</rdf:Description></rdf:RDF>'
    return f'<x:xmpmeta xmlns:x="adobe:ns:meta/">{rdf}</x:xmpmeta>'.encode()


def without(packet: bytes | None, unwanted: Callable[[str], object]) -> bytes | None:
    """`unwanted` gets the full name of each property: its namespace, then its name in that."""
    found = tree(packet)
    if not (packet and found):
        return packet
    return spliced(packet, (cut for node in found.descriptions() for cut in _cuts(node, unwanted)))


def sizes(packet: bytes | None) -> dict[str, int]:
    """How long each property is, by its full name."""
    found = tree(packet)
    return {node.name: node.end - node.start for node in found.properties()} if found else {}


def texts(packet: bytes | None) -> dict[str, list[str]]:
    """The text of each property, or the texts of its list, by its full name."""
    found = tree(packet)
    return {
        node.name: [part.text for part in node.walk() if part.text and (part is node or not part.is_attribute)]
        for node in (found.properties() if found else ())
    }


def full_name(name: str) -> str:
    prefix, local = name.split(":")
    return NAMESPACES[prefix] + local


def joined(packet: bytes | None, *others: bytes | None) -> bytes | None:
    """The first packet, with the properties of the others that it lacks. If it is not XMP, it is returned as it is."""
    packet, *rest = list(filter(None, (packet, *others))) or [b""]
    if not rest or not (found := tree(packet)):
        return packet or None
    known, added, budget = set(sizes(packet)), [], Budget()
    about = next((packet[node.inside[0] - 1 : node.end] for d in found.descriptions() for node in _abouts(d)), b'""')
    for other in rest:
        if extra := tree(other):
            for description in extra.descriptions():
                if any(_is_property(node) and node.name not in known for node in description.children):
                    added.append(_standing_alone(description, extra, other, known, about))
                    budget.spend(len(added[-1]))
            known.update(node.name for node in extra.properties())
    rdf = found.rdf
    if rdf.inside[1] == rdf.end:  # it has no end tag
        end_tag = b"</%s>" % packet[rdf.start + 1 : name_end(rdf, packet)]
        return spliced(packet, [(rdf.end - 2, rdf.end, b"".join([b">", *added, end_tag]))])
    return spliced(packet, [(rdf.inside[1], rdf.inside[1], b"".join(added))])


def with_fields(packet: bytes | None, fields: Mapping[str, Sequence[str]]) -> bytes | None:
    """`packet` with the texts of `fields`, by names such as "dc:title", where it has none of its own."""
    properties = []
    for name, given in fields.items():
        values = [escape(re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "", text)) for text in given]
        kind, content = LISTS.get(name), "\n".join(values)
        if kind == "Alt":
            content = f'<rdf:Alt><rdf:li xml:lang="x-default">{content}</rdf:li></rdf:Alt>'
        elif kind:
            content = f"<rdf:{kind}>{''.join(f'<rdf:li>{value}</rdf:li>' for value in values)}</rdf:{kind}>"
        properties.append(f"<{name}>{content}</{name}>")
    return joined(packet, wrapped("".join(properties))) if properties else packet


@lru_cache(maxsize=2)  # a packet is asked several things in a row
def _tree(packet: bytes) -> tuple[Tree | None, int, int]:
    """With the bytes and the parts that it cost."""
    budget, whole = Budget(), Budget()
    root = parsed(packet, budget)
    rdf = next((node for node in (root, *root.children) if node.name == RDF + "RDF"), None) if root else None
    found = Tree(root, rdf) if root and rdf and not rdf.is_attribute else None
    return found, whole.bytes - budget.bytes, whole.parts - budget.parts


def _is_property(node: Node) -> bool:
    return node.prefix not in ("", "xml") and node.namespace != RDF


def _abouts(description: Node) -> list[Node]:
    return [node for node in description.children if node.is_attribute and node.local == "about"]


def _cuts(description: Node, unwanted: Callable[[str], object]) -> list[Splice]:
    gone = {node.start: node for node in description.children if _is_property(node) and unwanted(node.name)}
    if not gone:
        return []
    used = {part.prefix for node in description.children if node.start not in gone for part in node.walk()}
    # Readers take a mere declaration of hdrgm for the promise of a gain map.
    idle = [
        span for prefix, span in description.declarations.items() if prefix not in used and prefix != description.prefix
    ]
    return [(start, end, b"") for start, end in (*idle, *((node.start, node.end) for node in gone.values()))]


def _standing_alone(description: Node, home: Tree, packet: bytes, known: set[str], about: bytes) -> bytes:
    """A description for another packet: with the prefixes that it inherits, and about the same thing as the others."""
    inherited = []
    for prefix in sorted({node.prefix for node in description.walk()} - description.declarations.keys()):
        if span := home.rdf.declarations.get(prefix) or home.root.declarations.get(prefix):
            inherited.append(packet[slice(*span)])
    place = name_end(description, packet)
    splices = [(node.inside[0] - 1, node.end, about) for node in _abouts(description)]
    splices += [(place, place, b"".join(inherited)), *_cuts(description, known.__contains__)]
    return spliced(packet, splices, description.start, description.end)
