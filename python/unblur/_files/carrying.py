"""What of a photo's metadata goes into which format. Whatever finds no place is named."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from PIL.ExifTags import IFD, Base

from . import xmp
from .captions import COMMENT, IPTC, Fields, iptc_fields, text_fields
from .colour import describes, to_srgb
from .colour_spaces import ColourSpace, matching, tagged
from .exif import POINTERS
from .formats import AVIF, CLASSIC_TIFF_BYTES, FITS, HEIC, JPEG, JXL, PNG, TIFF, Format
from .metadata import CREDENTIALS, GAIN_MAP, HEIF, MAKER_NOTE, PROFILE, Metadata
from .pixels import Pixels, has_alpha, is_colour

EXIF_IN_JPEG = 65_533
GOOGLE = r"http://ns\.google\.com/photos/"
GAIN_MAP_XMP = r"http://ns\.adobe\.com/hdr-gain-map/|http://ns\.apple\.com/HDRGainMap/"
# XMP that describes or holds what phones attach to a photo, by the name of the attachment.
ATTACHMENT_XMP = {
    "the motion clip": GOOGLE + r"1\.0/camera/(MotionPhoto|MicroVideo)",
    "the depth map": GOOGLE + r"(1\.0/depthmap/|dd/1\.0/)",
    "the second picture": GOOGLE + r"1\.0/image/",
    "the sound": GOOGLE + r"1\.0/audio/",
    CREDENTIALS: r"http://purl\.org/dc/terms/provenance",
}
# XMP that lists the parts of one file. The JPEG codec writes it anew.
LAYOUT_XMP = GOOGLE + r"1\.0/container/|http://ns\.adobe\.com/xmp/note/HasExtendedXMP"


def carried(image: Pixels, metadata: Metadata, kind: Format, quality: int | None) -> tuple[Pixels, Metadata]:
    """Metadata that the format can hold, and the image, converted if its colours cannot be stated."""
    metadata = _places(metadata, image, kind)
    metadata = _captions(_pointers(metadata), kind)
    metadata = _brightness(_exif(metadata, image, kind), kind)
    image, metadata = _colours(image, metadata, kind, quality)
    return image, replace(metadata, lost=tuple(dict.fromkeys(metadata.lost)))


def ever_plainer(metadata: Metadata) -> list[Metadata]:
    """What to try in turn. An encoder may fail on a damaged block, which must cost that block and not the photo."""
    blocks: dict[str, dict[str, Any]] = {
        PROFILE: {"profile": None, "colours": None},
        "XMP": {"xmp": None},
        "EXIF": {"tags": {}, "note": None},
        GAIN_MAP: {"gain_map": None},
        "the captions": {"texts": (), "resources": {}},
    }
    held = {name: empty for name, empty in blocks.items() if any(getattr(metadata, field) for field in empty)}
    singly = [_losing(replace(metadata, **empty), name) for name, empty in held.items()]
    return [metadata, *singly, Metadata(lost=(*metadata.lost, "any of the metadata"))]


def _losing(metadata: Metadata, *names: str) -> Metadata:
    return replace(metadata, lost=(*metadata.lost, *names))


def _places(metadata: Metadata, image: Pixels, kind: Format) -> Metadata:
    """What is tied to the pixels' places is of no use to a crop."""
    same_size = image.shape[:2] == metadata.size
    gain_map = metadata.gain_map
    if gain_map and not (same_size and (kind is JPEG or (kind is HEIC and gain_map.apple))):
        metadata = _losing(replace(metadata, gain_map=None), GAIN_MAP)
    if (extras := metadata.native.get(TIFF.name)) and not (same_size and kind is TIFF and extras.fits(image)):
        metadata = _losing(replace(metadata, native={}), *extras.names())
    if FITS.name in metadata.native and not (kind is FITS and image.shape == metadata.size):
        metadata = _losing(replace(metadata, native={}), "the FITS header")
    return metadata


def _pointers(metadata: Metadata) -> Metadata:
    names = xmp.sizes(metadata.xmp)
    gone = ATTACHMENT_XMP | ({} if metadata.gain_map else {GAIN_MAP: GAIN_MAP_XMP})
    if re.search(rb"""(MotionPhoto|MicroVideo)(=["']|>)0""", metadata.xmp or b""):  # it says that there is no clip
        del gone["the motion clip"]
    lost = [what for what, pattern in gone.items() if any(re.match(pattern, name) for name in names)]
    packet = xmp.without(metadata.xmp, re.compile("|".join([LAYOUT_XMP, *gone.values()])).match)
    return _losing(replace(metadata, xmp=packet), *lost)


def _captions(metadata: Metadata, kind: Format) -> Metadata:
    texts = tuple(text for text in metadata.texts if kind is PNG or ("comments" in kind.holds and text[0] == COMMENT))
    resources = metadata.resources if "IPTC" in kind.holds else {}
    fields, lost = text_fields(text for text in metadata.texts if text not in texts)
    more_fields, more_lost = iptc_fields(b"" if resources else metadata.resources.get(IPTC, b""))
    packet = xmp.with_fields(metadata.xmp, fields | more_fields) if "XMP" in kind.holds else None
    if written := xmp.texts(packet):
        lost += [f"the text that differs from XMP's {name}" for name in _overruled(fields, written)]
        lost += [f"the IPTC field that differs from XMP's {name}" for name in _overruled(more_fields, written)]
    else:  # no XMP, or one that could not be added to
        lost += ["the captions"] * bool(fields or more_fields) + ["XMP"] * bool(metadata.xmp and not packet)
    return _losing(replace(metadata, xmp=packet, texts=texts, resources=resources), *lost, *more_lost)


def _overruled(fields: Fields, written: dict[str, list[str]]) -> list[str]:
    """The fields for which XMP had another text. IPTC's are often XMP's cut short, or without the time of day."""
    names = []
    for name, values in fields.items():
        held = [_letters(text) for text in written.get(xmp.full_name(name)) or [""]]
        wanted = [_letters(text) for text in values]
        if not (held[0].startswith("".join(wanted)) or set(wanted) <= {"", *held}):
            names.append(name)
    return names


def _letters(text: str) -> str:
    return re.sub(r"[\0- \ufffe\uffff]+", "", text)


def _exif(metadata: Metadata, image: Pixels, kind: Format) -> Metadata:
    if Base.ExifImageWidth in (camera := metadata.tags.get(IFD.Exif, {})):  # the photo may have been turned or cut
        camera = camera | {Base.ExifImageWidth: image.shape[1], Base.ExifImageHeight: image.shape[0]}
        metadata = replace(metadata, tags=metadata.tags | {IFD.Exif: camera})
    if kind is TIFF and image.nbytes > CLASSIC_TIFF_BYTES and (metadata.note or metadata.tags.keys() & POINTERS):
        plain = {tag: value for tag, value in metadata.tags.items() if tag not in POINTERS}
        return _losing(replace(metadata, tags=plain, note=None), "EXIF's exposure and position")
    if kind is JPEG and metadata.note and len(metadata.exif()) > EXIF_IN_JPEG:
        metadata = _losing(replace(metadata, note=None), MAKER_NOTE)
    if metadata.tags and ("EXIF" not in kind.holds or (kind is JPEG and len(metadata.exif()) > EXIF_IN_JPEG)):
        metadata = _losing(replace(metadata, tags={}, note=None), "EXIF")
    return metadata


def _brightness(metadata: Metadata, kind: Format) -> Metadata:
    """How bright an HDR picture is, and for which screen, stays only in its own kind of file."""
    in_png = metadata.native.get(PNG.name, {}).keys() & {b"mDCV", b"cLLI"}
    is_lost = (in_png and kind is not PNG) or (metadata.native.get(HEIF) and kind not in (AVIF, HEIC))
    return _losing(metadata, "the HDR brightness levels") if is_lost else metadata


def _colours(image: Pixels, metadata: Metadata, kind: Format, quality: int | None) -> tuple[Pixels, Metadata]:
    profile = metadata.profile if describes(metadata.profile, image) else None
    colours = metadata.colours or tagged(profile)
    if colours and not profile:
        by_codes = kind in (AVIF, HEIC) and colours.codes()
        if not (by_codes or (kind is PNG and metadata.native.get(PNG.name))):
            profile = colours.profile(colour=is_colour(image))
    metadata = replace(metadata, profile=profile, colours=colours)
    if not profile or (kind is not JXL and "profile" in kind.holds):
        return image, metadata

    colours = colours or matching(profile)
    plain = replace(metadata, profile=None, colours=None)
    if colours == ColourSpace():
        return image, plain
    if kind is JXL:  # its encoder takes a profile only with a JPEG, and codes only without loss
        if quality and image.dtype == np.uint8 and not has_alpha(image) and max(image.shape) <= JPEG.longest_side:
            return image, metadata
        if colours and colours.codes():
            return image, replace(plain, colours=colours)
    return to_srgb(image, profile), _losing(plain, "the colour space (converted to sRGB)")
