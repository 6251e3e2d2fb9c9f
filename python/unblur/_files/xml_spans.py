"""XML as a tree of places in its bytes. Edits are splices, so they take linear time and leave all the rest as it is."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from .budget import Budget, OverBudget, check_nesting

# These meet only what Expat has found to be well formed.
TAG_NAME = re.compile(rb"</?[^\s/>]+")
ATTRIBUTE = re.compile(rb"""\s+([^\s=/>]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")

Splice = tuple[int, int, bytes]
"""The start and the end of some bytes, and what replaces them."""


@dataclass(slots=True)
class Node:
    """An element or an attribute."""

    namespace: str
    local: str
    prefix: str
    start: int
    end: int = 0
    inside: tuple[int, int] = (0, 0)
    """Where its content or its value is."""
    is_attribute: bool = False
    pieces: list[str] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)
    """The attributes, and then the elements."""
    declarations: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Where it declares each prefix."""

    @property
    def name(self) -> str:
        return self.namespace + self.local

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def walk(self) -> Iterator["Node"]:
        """Itself and all within it, in the order of the file."""
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.children)


def parsed(data: bytes, budget: Budget) -> Node | None:
    """The root, or None if this is not XML in UTF-8."""
    data = data.rstrip(b"\0")
    if b"<!DOCTYPE" in data or b"\0" in data:  # XMP has no document type, whose entities could expand without bound
        return None
    parser = expat.ParserCreate("utf-8", " ")
    parser.ordered_attributes = parser.namespace_prefixes = parser.buffer_text = True
    path = [Node("", "", "", 0)]

    def opening(name: str, attributes: list[str]) -> None:
        budget.spend(len(name))  # a namespace is stated once, and then is part of every name
        check_nesting(len(path))
        element = _node(name, parser.CurrentByteIndex)
        _read_tag(element, data, iter(attributes), budget)
        path[-1].children.append(element)
        path.append(element)

    def closing(_name: str) -> None:
        element = path.pop()
        if not element.end:
            element.inside = element.inside[0], parser.CurrentByteIndex
            element.end = data.index(b">", parser.CurrentByteIndex) + 1

    parser.StartElementHandler, parser.EndElementHandler = opening, closing
    parser.CharacterDataHandler = lambda text: path[-1].pieces.append(text)
    try:
        parser.Parse(data, True)
    except OverBudget:
        raise
    except (expat.ExpatError, ValueError, LookupError):
        return None
    return path[0].children[0]


def spliced(data: bytes, splices: Iterable[Splice], start: int = 0, end: int | None = None) -> bytes:
    """The bytes from `start` to `end`, with splices that do not overlap."""
    pieces = []
    for first, last, new in sorted(splices):
        pieces += [data[start:first], new]
        start = last
    return b"".join([*pieces, data[start:end]])


def name_end(element: Node, data: bytes) -> int:
    """The place in its start tag where an attribute can be added."""
    match = TAG_NAME.match(data, element.start)
    return match.end() if match else element.start


def _node(name: str, start: int) -> Node:
    parts = name.split(" ")
    namespace, local, prefix = [*parts, ""][:3] if len(parts) > 1 else ("", name, "")
    return Node(namespace, local, prefix, start)


def _read_tag(element: Node, data: bytes, names_and_values: Iterator[str], budget: Budget) -> None:
    position = name_end(element, data)
    while match := ATTRIBUTE.match(data, position):
        position = match.end()
        if match[1] == b"xmlns" or match[1].startswith(b"xmlns:"):
            budget.spend()
            element.declarations[match[1][6:].decode()] = match.span()
            continue
        attribute = _node(next(names_and_values), match.start())
        budget.spend(len(attribute.namespace))
        attribute.end, attribute.inside, attribute.is_attribute = position, match.span(match.lastindex or 0), True
        attribute.pieces.append(next(names_and_values))
        element.children.append(attribute)
    position = data.index(b">", position) + 1
    element.inside = position, position
    if data[position - 2 : position] == b"/>":
        element.end = position
