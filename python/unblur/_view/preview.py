"""Any part of a photo, reduced and restored, as a picture for the browser."""

import hashlib
import io
import math
import threading
from collections.abc import Mapping
from dataclasses import astuple
from functools import cached_property, partial
from typing import Any

import numpy as np
from PIL import Image

import unblur

from .. import _core
from .._assessment import Candidate, candidate_of
from .._cli.photo import Photo
from .._files.colour import describes
from .._files.pixels import Pixels
from .._input import checked_input
from .._kernel import Kernel, KernelField, kernel_extent
from .._options import Callback
from .._report.pictures import in_eight_bits, shown_levels
from .._resampling import part_of_field, shrunk
from .._where import checked_region
from .areas import Area, Lengths, Place
from .entries import Blur, Window

MOST_PIXELS = 7680 * 4320
THUMBNAIL = 192
# The side of the middle part from which the curve is decided, and what a part is widened by besides the kernel.
SAMPLE, MARGIN = 512, 16
# So many local restorations of the whole photo stay in memory.
KEPT_WHOLE = 3


class Previewer:
    def __init__(self, photo: Photo, options: Mapping[str, Any]) -> None:
        self.photo, self.options = photo, {"gamma": "auto", **photo.options(options)}
        self.size: tuple[int, int] = photo.image.shape[:2]
        self.edition = f"{photo.image.shape} {hashlib.sha256(np.ascontiguousarray(photo.image).data).hexdigest()[:16]}"
        self.shown, self.copies = shown_levels(photo.image), {1: photo.image}
        told = {name: options[name] for name in ("white_level", "saturation", "mask") if name in options}
        whole = checked_input(photo.image, **told)  # a dark part alone would be taken for an image on a smaller scale
        self.levels = {"white_level": whole.white_level, "saturation": whole.saturation}
        self._input, where = partial(checked_input, photo.image, **told), self.options.pop("where", None)
        region = None if isinstance(where, str) else checked_region(where, whole)
        self.place: Place = where if region is None else Area.of(region)
        """The one that the command was given."""
        self._wholes: dict[tuple[Blur, float], tuple[threading.Lock, list[Pixels]]] = {}
        self._listing = threading.Lock()
        profile = photo.metadata.shown_profile(photo.image)
        self.profile = profile if describes(profile, photo.image) else None

    @cached_property
    def lengths(self) -> Lengths:
        """The blur map."""
        return _core.blur_map(self._input(gamma=self.options["gamma"]), self.options.get("threads"))[0]

    def thumbnail(self) -> bytes:
        picture = in_eight_bits(reduced(self.photo.image, math.ceil(max(self.size) / THUMBNAIL)), self.shown)
        return self._encoded(picture, 6)

    def options_for(self, blur: Blur, strength: float) -> dict[str, Any]:
        """A curve that is left open is decided once, so that all the parts agree."""
        if blur.gamma == "undecided":
            gamma = self.options["gamma"]
            if gamma == "auto" and "noise" not in self.options and not blur.is_local:
                top, left = (max(side - SAMPLE, 0) // 2 for side in self.size)
                middle = Window(top, left, SAMPLE, SAMPLE, 1)
                gamma = self._restored(middle, blur, self.options | {"quality": "fast"})[1] or gamma
            blur.gamma = gamma
        return self.options | {"gamma": blur.gamma, "strength": strength}

    def for_whole(self, blur: Blur, options: dict[str, Any]) -> tuple[Kernel | Candidate, dict[str, Any]]:
        """What `deconvolve` is given for the whole photo. A candidate settles its own curve, as in the command."""
        if candidate := blur.whole_candidate():
            return candidate, options | {"gamma": self.options["gamma"]}
        return blur.kernel, options | ({"where": area.mask()} if (area := blur.area_besides) else {})

    def whole(self, blur: Blur, strength: float, progress: Callback) -> Pixels:
        """What Save would write. No crop gives a part of a local restoration, so its parts are cut from this."""
        with self._listing:
            making, made = self._wholes.pop((blur, strength), (threading.Lock(), []))
            self._wholes = dict([*self._wholes.items(), ((blur, strength), (making, made))][-KEPT_WHOLE:])
        with making:
            if not made:
                given, options = self.for_whole(blur, self.options_for(blur, strength))
                made.append(unblur.deconvolve(self.photo.image, given, **options, progress=progress).image)
        return made[0]

    def picture(self, window: Window, blur: Blur | None, strength: float, is_draft: bool, progress: Callback) -> bytes:
        rows, columns = (math.ceil(side / window.step) for side in self.size)
        fits = 0 <= window.top < window.top + window.rows <= rows
        fits = fits and 0 <= window.left < window.left + window.columns <= columns
        if not fits or window.rows * window.columns > MOST_PIXELS:
            raise ValueError("that is not a part of the photo that a screen can show")
        if blur is None:
            pixels = self._copy(window.step)[window.top :, window.left :][: window.rows, : window.columns]
        elif blur.is_local:
            top, left, rows, columns = (window.step * each for each in astuple(window)[:4])
            pixels = reduced(self.whole(blur, strength, progress)[top:, left:][:rows, :columns], window.step)
        else:
            options = self.options_for(blur, strength) | {"progress": progress}
            pixels = self._restored(window, blur, options | ({"quality": "fast"} if is_draft else {}))[0]
        return self._encoded(in_eight_bits(pixels, self.shown), 0)

    def _copy(self, step: int) -> Pixels:
        if (copy := self.copies.get(step)) is None:
            copy = reduced(self.photo.image, step)
            self.copies = {1: self.photo.image, **dict(list(self.copies.items())[-2:]), step: copy}
        return copy

    def _restored(self, window: Window, blur: Blur, options: dict[str, Any]) -> tuple[Pixels, float | str | None]:
        """And the curve that was undone."""
        image, step = self._copy(window.step), window.step
        kernel = blur.kernel if step == 1 else shrunk(blur.kernel, (1 / step, 1 / step))
        asked = ((window.top, window.rows), (window.left, window.columns))
        sides = zip(asked, kernel_extent(kernel), image.shape, strict=False)
        least = SAMPLE // 2 if options.get("quality") == "fast" else SAMPLE
        part = tuple(_widened(start, length, reach + MARGIN, side, least) for (start, length), reach, side in sides)
        if isinstance(kernel, KernelField):
            spans = zip(part, image.shape, strict=False)
            kernel = part_of_field(kernel, [np.array([s.start, s.stop - 1]) / max(side - 1, 1) for s, side in spans])
        given: Kernel | Candidate = kernel
        if image[part].shape == self.photo.image.shape:
            given, options = self.for_whole(blur, options)
        else:
            # With a mask, the part is not searched for borders.
            mask = options.get("mask", np.broadcast_to(True, self.size))[::step, ::step][part]
            options = options | self.levels | {"mask": mask}
            if isinstance(options.get("noise"), float):
                options["noise"] /= math.sqrt(step)
            if blur.candidate and (recipe := blur.candidate._recipe):
                crop = checked_input(image[part], mask=mask, gamma=options["gamma"])
                given = candidate_of(kernel, blur.candidate.gain, recipe.for_crop(crop, kernel, step))
        result = unblur.deconvolve(image[part], given, **options)
        inside = result.image[window.top - part[0].start :, window.left - part[1].start :]
        return inside[: window.rows, : window.columns], result.gamma

    def _encoded(self, picture: Image.Image, effort: int) -> bytes:
        picture.save(stream := io.BytesIO(), "PNG", compress_level=effort, icc_profile=self.profile)
        return stream.getvalue()


def _widened(start: int, length: int, margin: int, side: int, least: int) -> slice:
    """Long enough for the noise to be measured, and starting where a JPEG's blocks and the restorer's cells do."""
    margin = max(margin, (least - length) // 2)
    return slice(max(start - margin, 0) // 16 * 16, min(start + length + margin, side))


def reduced(image: Pixels, step: int) -> Pixels:
    """The mean of each square of this side."""
    planes = np.moveaxis(np.atleast_3d(image), 2, 0)
    stored = (plane if plane.dtype == np.uint8 else np.nan_to_num(plane).astype(np.float32) for plane in planes)
    small = np.dstack([np.asarray(Image.fromarray(plane).reduce(step)) for plane in stored]).astype(image.dtype)
    return small if image.ndim == 3 else small[..., 0]
