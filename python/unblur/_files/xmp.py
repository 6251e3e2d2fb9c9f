"""Edits to an XMP packet. A packet that needs none, or that is not XML, is passed on byte for byte."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from xml.dom import minidom
from xml.parsers.expat import ExpatError
from xml.sax.saxutils import escape

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
NAMESPACES = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "xmpNote": "http://ns.adobe.com/xmp/note/",
    "xmpRights": "http://ns.adobe.com/xap/1.0/rights/",
    "Iptc4xmpCore": "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/",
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

Property = minidom.Attr | minidom.Element


def upright(packet: bytes) -> bytes:
    return re.sub(rb"""(tiff:Orientation(?:=["']|>))\d""", rb"\g<1>1", packet)


def wrapped(properties: str) -> bytes:
    """A packet of properties written with the prefixes of `NAMESPACES`."""
    used = "".join(f' xmlns:{prefix}="{uri}"' for prefix, uri in NAMESPACES.items() if f"{prefix}:" in properties)
    return described(f'<rdf:Description rdf:about=""{used}>{properties}</rdf:Description>')


def described(description: str) -> bytes:
    return (
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{RDF}">{description}</rdf:RDF></x:xmpmeta>'.encode()
    )


def without(packet: bytes | None, unwanted: Callable[[str], object]) -> bytes | None:
    """`unwanted` gets the full name of each property: its namespace, then its name in that."""
    document = _parsed(packet)
    found = [pair for pair in _properties(document) if unwanted(_name(pair[1]))] if document else []
    if not document or not found:
        return packet
    for description, node in found:
        if isinstance(node, minidom.Attr):
            description.removeAttribute(node.name)
        else:
            description.removeChild(node)
    for description, _ in found:  # readers take a mere declaration of hdrgm for the promise of a gain map
        for name, _uri in list(description.attributes.items()):
            if name.startswith("xmlns:") and not re.search(rf"[<\s]{re.escape(name[6:])}:", description.toxml()):
                description.removeAttribute(name)
    return _serialised(document)


def sizes(packet: bytes | None) -> dict[str, int]:
    """About how long each property is, by its full name."""
    document = _parsed(packet)
    return {
        _name(node): len((node.value if isinstance(node, minidom.Attr) else node.toxml()).encode())
        for _, node in (_properties(document) if document else ())
    }


def joined(packet: bytes | None, more: bytes | None) -> bytes | None:
    """`packet` with the properties of `more` that it lacks. If it is not XML, it is returned as it is."""
    document, extra = _parsed(packet), _parsed(without(more, sizes(packet).__contains__))
    if not document or not extra or not any(_properties(extra)):
        return packet or more
    root = document.getElementsByTagNameNS(RDF, "RDF")[0]
    about = next((description.getAttributeNS(RDF, "about") for description in _descriptions(document)), "")
    for description in _descriptions(extra):
        for ancestor in (description.parentNode, extra.documentElement):
            for name, uri in ancestor.attributes.items() if isinstance(ancestor, minidom.Element) else ():
                if name.startswith("xmlns:") and not (description.hasAttribute(name) or root.getAttribute(name) == uri):
                    description.setAttribute(name, uri)
        description.setAttributeNS(RDF, f"{description.prefix}:about", about)  # all must be about the same
        root.appendChild(document.importNode(description, True))
    return _serialised(document)


def with_fields(packet: bytes | None, fields: Mapping[str, Sequence[str]]) -> bytes | None:
    """`packet` with the texts of `fields`, by names such as "dc:title", where it has none of its own."""
    properties = ""
    for name, texts in fields.items():
        values = [escape(re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "", text)) for text in texts]
        kind, content = LISTS.get(name), "\n".join(values)
        if kind == "Alt":
            content = f'<rdf:Alt><rdf:li xml:lang="x-default">{content}</rdf:li></rdf:Alt>'
        elif kind:
            content = f"<rdf:{kind}>{''.join(f'<rdf:li>{value}</rdf:li>' for value in values)}</rdf:{kind}>"
        properties += f"<{name}>{content}</{name}>"
    return joined(packet, wrapped(properties)) if properties else packet


def _parsed(packet: bytes | None) -> minidom.Document | None:
    if not packet or b"<!DOCTYPE" in packet:  # XMP has none, and entities could expand without bound
        return None
    try:
        document = minidom.parseString(packet.rstrip(b"\0"))
    except (ExpatError, ValueError, LookupError):
        return None
    return document if document.getElementsByTagNameNS(RDF, "RDF") else None


def _serialised(document: minidom.Document) -> bytes:
    return "".join(node.toxml() for node in document.childNodes).encode()


def _descriptions(document: minidom.Document) -> list[minidom.Element]:
    root = document.getElementsByTagNameNS(RDF, "RDF")[0]
    return [node for node in root.childNodes if isinstance(node, minidom.Element)]


def _properties(document: minidom.Document) -> Iterator[tuple[minidom.Element, Property]]:
    for description in _descriptions(document):
        for node in (*description.attributes.values(), *description.childNodes):
            if isinstance(node, Property) and node.prefix not in (None, "xmlns", "xml") and node.namespaceURI != RDF:
                yield description, node


def _name(node: Property) -> str:
    return f"{node.namespaceURI}{node.localName}"
