"""A TIFF whose pages are the planes of a stack. They keep their order, so ImageJ's and OME's descriptions hold."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC, TiffFile, TiffPage

from ..disk import Unusable
from ..formats import CLASSIC_TIFF_BYTES
from ..measurements import Stack
from ..pixels import ENDS_EARLY, Pixels
from .tiff_extras import Extras, standing_alone
from .tiff_pixels import check_segments, extra_samples, pixels_of, stored_samples

# What ImageJ's description says of the layout, which tifffile words itself.
IMAGEJ_LAYOUT = ("ImageJ", "images", "channels", "slices", "frames")


def is_stack(file: TiffFile) -> bool:
    """ImageJ lists only the first page of a large one."""
    pages = (page.aspage() for page in file.pages)
    first = next(pages, None)
    if first is None or first.is_reduced or first.is_mask:
        return False
    return _unlisted(file) > 1 or any(not (page.is_reduced or page.is_mask) for page in pages)


def stack_of(file: TiffFile, extras: Extras, tags: list[Any], lost: tuple[str, ...]) -> Stack:
    """`extras`, `tags` and `lost` are the first page's: what is to be written, and the names of what cannot be."""
    first = file.pages.first
    indices, more_lost = _listed(file)
    count = _unlisted(file) if len(indices) == 1 else len(indices)
    is_raw = first.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) or file.is_imagej  # its palette only tints
    is_raw = is_raw and first.dtype not in (np.bool_, np.float16)

    def decoded(page: TiffPage) -> Pixels:
        samples = stored_samples(page) if is_raw else pixels_of(page)
        return samples[..., 0] if samples.shape[2:] == (1,) else samples

    sample = decoded(first)
    shape, dtype = sample.shape, sample.dtype

    def planes() -> Iterator[Pixels]:
        if count == len(indices):
            yield from (decoded(file.pages[index].aspage()) for index in indices)
            return
        for index in range(count):
            file.filehandle.seek(first.dataoffsets[0] + index * first.nbytes)
            yield file.filehandle.read_array(file.byteorder + dtype.char, first.size).reshape(shape)

    if count != len(indices) and first.dataoffsets[0] + count * first.nbytes > file.filehandle.size:
        raise Unusable(ENDS_EARLY)
    if file.is_imagej and (file.imagej_metadata or {}).get("images", count) > count:
        raise Unusable(ENDS_EARLY)
    layout, axes = _layout(file, count)
    alpha, spare = extra_samples(first)
    has_alpha = bool(alpha) and not (is_raw and spare)
    options: dict[str, Any] = {"byteorder": file.byteorder, "extratags": tags, "iccprofile": first.iccprofile}
    if is_raw:
        is_colour = first.photometric == PHOTOMETRIC.RGB
        options |= {"photometric": first.photometric, "extrasamples": first.extrasamples or None}
        options |= {"colormap": first.colormap} if first.photometric == PHOTOMETRIC.PALETTE else {}
    else:
        is_colour = shape[2:] >= (3,)
        options |= {"photometric": "rgb" if is_colour else "minisblack", "iccprofile": None}
        more_lost += ["the colour profile"] * bool(first.iccprofile) + ["the spare channels"] * bool(spare)
    if extras.resolution:
        options |= {"resolution": extras.resolution[:2], "resolutionunit": extras.resolution[2]}
    options |= _description(file, axes + "YX" + "S" * len(shape[2:]), (*layout, *shape), extras, more_lost)

    def write(stream: BinaryIO, images: Iterable[Pixels], kind: np.dtype[Any]) -> None:
        own = dict(options)
        if own.get("imagej"):
            if kind.char not in "BHhf":
                raise Unusable(f"ImageJ's stacks cannot hold {kind}; convert it with astype(np.float32)")
        else:
            own["bigtiff"] = math.prod(layout + shape) * kind.itemsize > CLASSIC_TIFF_BYTES
        if first_is_ome:
            text = Extras(0, own["description"]).description_for(np.empty(0, kind), own["byteorder"])
            own["description"] = (text or "").encode()
        planar = "contig" if shape[2:] else None
        tifffile.imwrite(stream, iter(images), shape=layout + shape, dtype=kind, planarconfig=planar, **own)

    first_is_ome = first.is_ome and not options.get("imagej")
    return Stack(layout, shape, dtype, planes, write, has_alpha, (*lost, *more_lost))


def _unlisted(file: TiffFile) -> int:
    if file.is_shaped and (notes := (file.shaped_metadata or ({},))[0]).get("truncated"):
        return int(math.prod(notes["shape"]) // file.pages.first.size)
    return int((file.imagej_metadata or {}).get("images", 1))


def _listed(file: TiffFile) -> tuple[list[int], list[str]]:
    """The numbers of the pages that are planes, and the names of what those after the first hold besides."""
    first, indices, lost = file.pages.first, [], {}
    for index, page in enumerate(each.aspage() for each in file.pages):
        if page.is_mask:
            lost["the transparency mask"] = True
        elif not page.is_reduced:
            if (page.shape, page.dtype, page.photometric) != (first.shape, first.dtype, first.photometric):
                raise Unusable("its pages differ in size or depth, so they are no stack; save each as its own file")
            check_segments(page)
            indices.append(index)
            if page.description not in ("", first.description):
                lost["the descriptions of the later pages"] = True
    return indices, list(lost)


def _is_one_of_a_set(file: TiffFile) -> bool:
    """Whether OME's description names other files, which tifffile would open."""
    text = file.ome_metadata or ""
    own = re.findall(r"""\sUUID=["']([^"']*)""", text)[:1]
    return "BinaryOnly" in text or bool({*re.findall(r">([^<>]*)</(?:\w+:)?UUID>", text)} - {*own})


def _layout(file: TiffFile, count: int) -> tuple[tuple[int, ...], str]:
    """The lengths and letters of the axes before the rows. Where the file does not tell them, there is one."""
    if not _is_one_of_a_set(file):
        series = file.series[0]
        outer = [(length, axis) for length, axis in zip(series.shape, series.axes, strict=True) if axis not in "YXS"]
        places = [page.index if page else None for page in series.pages] if file.is_ome else []
        is_in_order = places == [*range(len(places))] and not re.search("Y.*[^XS]", series.axes)
        if math.prod(length for length, _ in outer) == count and is_in_order:
            return tuple(length for length, _ in outer), "".join(axis for _, axis in outer)
    return (count,), "I"


def _description(file: TiffFile, axes: str, shape: tuple[int, ...], extras: Extras, lost: list[str]) -> dict[str, Any]:
    """The options of tifffile that describe the new file as the old one is described. Adds to `lost`."""
    first = file.pages.first
    if file.is_ome and _is_one_of_a_set(file):
        lost.append("its place in the set of OME files")
        sizes = dict(re.findall(r"""\s(PhysicalSize[XYZ](?:Unit)?)=["']([^"']*)""", file.ome_metadata or ""))
        ome, samples = tifffile.OmeXml(), (*shape, 1)[3]
        stored = (shape[0], 1, 1, shape[1], shape[2], samples)
        ome.addimage(first.dtype or "uint8", shape, stored, axes="Z" + axes[1:], **sizes)
        return {"description": ome.tostring(declaration=True), "metadata": None}
    if file.is_ome:
        return {"description": standing_alone(file.ome_metadata or ""), "metadata": None}
    if file.is_imagej:
        notes = {name: value for name, value in (file.imagej_metadata or {}).items() if name not in IMAGEJ_LAYOUT}
        return {"imagej": True, "metadata": notes | {"axes": re.sub("[IQ]", "Z", axes)}}
    with suppress(TypeError):  # None, for a file that tifffile did not describe
        notes = {name: value for name, value in file.shaped_metadata[0].items() if name not in ("shape", "truncated")}  # type: ignore[index]
        return {"metadata": notes | ({"axes": axes} if "axes" in notes else {})}
    return {"description": first.description.encode() or None, "metadata": None}
