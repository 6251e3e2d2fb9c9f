"""Colour spaces stated by numbers, as in ITU-T H.273, and the ICC profiles that say the same."""

import struct
from dataclasses import dataclass
from functools import lru_cache

import imagecodecs
import numpy as np

from .colour import colour_space, to_srgb
from .pixels import Pixels, quantised, srgb_decoded

D65 = (0.3127, 0.3290)
P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
# x and y of white, red, green and blue, by H.273's code.
CHROMATICITIES: dict[int, tuple[float, ...]] = {
    1: (*D65, 0.640, 0.330, 0.300, 0.600, 0.150, 0.060),  # sRGB
    4: (0.310, 0.316, 0.670, 0.330, 0.210, 0.710, 0.140, 0.080),  # NTSC of 1953
    5: (*D65, 0.640, 0.330, 0.290, 0.600, 0.150, 0.060),  # PAL
    6: (*D65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),  # NTSC
    9: (*D65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),  # BT.2020
    11: (0.314, 0.351, *P3),  # cinema
    12: (*D65, *P3),  # Display P3
    22: (*D65, 0.630, 0.340, 0.295, 0.605, 0.155, 0.077),  # EBU 3213
}
BT709, UNSPECIFIED, LINEAR, SRGB, PQ, HLG = 1, 2, 8, 13, 16, 18
GAMMAS = {4: 2.2, 5: 2.8, LINEAR: 1.0, 17: 2.6}
# Where white paper lies in an HDR signal (ITU-R BT.2408), as a share of the peak's light.
PAPER = {PQ: 203 / 10_000, HLG: 0.265}
# For viewers without HDR, light above this share of paper white is rolled off towards white.
KNEE = 0.5


@dataclass(frozen=True)
class ColourSpace:
    chromaticities: tuple[float, ...] = CHROMATICITIES[1]
    transfer: int = SRGB
    gamma: float | None = None
    """A plain power, in place of `transfer`."""

    def codes(self) -> tuple[int, int] | None:
        """H.273's primaries and transfer, if it has codes for them."""
        primaries = [code for code, xy in CHROMATICITIES.items() if np.allclose(xy, self.chromaticities, atol=1e-3)]
        powers = [code for code, gamma in GAMMAS.items() if abs(gamma - (self.gamma or 0)) < 0.01]
        transfers = powers if self.gamma else [self.transfer]
        return (primaries[0], transfers[0]) if primaries and transfers else None

    def profile(self, *, colour: bool) -> bytes:
        curve = quantised(self._light(np.linspace(0, 1, 1024)), 1, np.uint16)
        white, primaries = self.chromaticities[:2], self.chromaticities[2:]
        if not colour:
            return imagecodecs.cms_profile("gray", whitepoint=white, transferfunction=curve)
        profile = imagecodecs.cms_profile("rgb", whitepoint=white, primaries=primaries, transferfunction=curve)
        codes = self.codes()
        return _with_codes(profile, codes) if codes and self.transfer in PAPER else profile

    def _light(self, signal: Pixels) -> Pixels:
        """What a screen without HDR should show. Video's curves count as sRGB's, as they do in browsers."""
        light: Pixels
        if gamma := self.gamma or GAMMAS.get(self.transfer):
            return np.power(signal, gamma)
        if self.transfer == PQ:  # SMPTE ST 2084
            root = signal ** (32 / 2523)
            light = (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)) ** (8192 / 1305)
        elif self.transfer == HLG:  # ITU-R BT.2100
            light = np.where(signal <= 0.5, signal**2 / 3, (np.exp((signal - 0.55991) / 0.17883) + 0.28467) / 12)
        else:
            return srgb_decoded(signal)
        light = light / PAPER[self.transfer]
        excess = np.maximum(light - KNEE, 0)
        light = np.minimum(light, KNEE) + excess / (1 + excess / (1 - KNEE))
        return light


def coded(primaries: int, transfer: int) -> ColourSpace | None:
    """The space with these codes, or None for sRGB, which needs no saying."""
    known = CHROMATICITIES.get(6 if primaries == 7 else primaries, CHROMATICITIES[1])
    space = ColourSpace(known, SRGB if transfer in (0, UNSPECIFIED) else transfer)
    return None if space == ColourSpace() else space


def tagged(profile: bytes | None) -> ColourSpace | None:
    """The space that a profile names by its `cicp` tag, which is how ICC 4.4 says PQ and HLG."""
    profile = profile or b""
    for start in range(132, min(132 + 12 * int.from_bytes(profile[128:132]), len(profile)), 12):
        if profile[start : start + 4] == b"cicp":
            codes = profile[int.from_bytes(profile[start + 4 : start + 8]) + 8 :][:2]
            return coded(*codes) if len(codes) == 2 else None
    return None


@lru_cache(maxsize=8)
def matching(profile: bytes) -> ColourSpace | None:
    """The usual space that shows colours as the profile does, if there is one."""
    colour = colour_space(profile) != b"GRAY"
    levels = np.array([0, 12, 60, 120, 180, 255], np.uint8)
    chart = np.stack(np.meshgrid(levels, levels, levels), axis=-1).reshape(1, -1, 3) if colour else levels[None]
    try:
        shown = to_srgb(chart, profile).astype(int)
    except (RuntimeError, ValueError):  # a damaged profile
        return None
    spaces = (ColourSpace(CHROMATICITIES[code], transfer) for code in (1, 12, 9) for transfer in (SRGB, LINEAR, 4))
    return next((s for s in spaces if np.abs(to_srgb(chart, s.profile(colour=colour)) - shown).mean() < 0.5), None)


def _with_codes(profile: bytes, codes: tuple[int, int]) -> bytes:
    """The profile with a `cicp` tag. Its entry in the table moves all the data by twelve bytes."""
    end = 132 + 12 * int.from_bytes(profile[128:132])
    data = profile[end:] + bytes(-len(profile) % 4)
    entries = [*struct.iter_unpack(">4sII", profile[132:end]), (b"cicp", end + len(data), 12)]
    table = b"".join(struct.pack(">4sII", name, offset + 12, size) for name, offset, size in entries)
    rest = profile[4:128] + len(entries).to_bytes(4) + table + data + b"cicp\0\0\0\0" + bytes([*codes, 0, 1])
    return (4 + len(rest)).to_bytes(4) + rest
