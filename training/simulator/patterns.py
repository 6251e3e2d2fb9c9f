"""Regular structure, whose spectrum can pass for a blur's. Each function makes it from a patch of a photo."""

import cv2
import numpy as np

from .chance import Floats, Random, between, happens


def tiled(patch: Floats, random: Random) -> Floats:
    """Mostly one small piece over and over, as bricks, fences and rows of windows are. They can pass for a blur."""
    (rows, columns), (height, width) = patch.shape[:2], (round(between(random, 6, 48)) for _ in range(2))
    piece = cv2.resize(patch, (width, height), interpolation=cv2.INTER_AREA)
    piece[: random.integers(4)], piece[:, : random.integers(4)] = 2 * (random.uniform(0, 0.9),)
    repeated = np.tile(piece, (2 * rows // height + 1, 2 * columns // width + 1, 1))
    slant = np.eye(2, 3) + random.normal(0, 0.03, (2, 3))
    repeated = cv2.warpAffine(repeated, slant, (columns, rows), borderMode=cv2.BORDER_WRAP)
    return repeated + np.float32(random.uniform(0.1, 0.5)) * (patch - repeated)


def pixel_art(patch: Floats, random: Random) -> Floats:
    """Enlarged into square blocks, whose spectrum has the zeros of a box blur."""
    block, (rows, columns) = int(random.integers(2, 11)), patch.shape[:2]
    small = cv2.resize(patch, (columns // block + 1, rows // block + 1), interpolation=cv2.INTER_AREA)
    if happens(random, 0.4):
        levels = int(random.integers(3, 9))
        small = np.rint(small * levels) / levels
    return small.repeat(block, 0).repeat(block, 1)[:rows, :columns]


def raster(patch: Floats, random: Random) -> Floats:
    """Under the lines or the dots of a screen or of a print, which give its cepstrum the peaks of a blur."""
    angle, period = random.uniform(0, np.pi) if happens(random, 0.6) else 0, between(random, 2.5, 10)
    ys, xs = np.indices(patch.shape[:2])
    phases = 2 * np.pi / period * (xs + 1j * ys) * np.exp(1j * angle)
    waves = np.cos([phases.imag, phases.real][: random.integers(1, 3)]).mean(0)
    return patch * (1 - random.uniform(0.05, 0.3) * (1 - waves[..., None])).astype(np.float32)


def _tilted(flat: Floats, shape: tuple[int, ...], random: Random) -> Floats:
    """The middle of a plane that was drawn at twice the size, as a camera sees it from one side."""
    corners = np.float32([[0, 0], [1, 0], [1, 1], [0, 1]])
    angle = random.normal(0, between(random, 0.005, 0.5)) + np.pi / 2 * happens(random, 0.25)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    seen = (corners - 0.5 + random.normal(0, between(random, 0.003, 0.12), (4, 2))) @ turn
    large = 2 * shape[1], 2 * shape[0]
    view = cv2.getPerspectiveTransform(corners * np.float32(large), np.float32(seen * large + len(flat) / 2))
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    seen_large = cv2.warpPerspective(flat, view, large, None, flags, cv2.BORDER_WRAP)
    return cv2.resize(seen_large, shape[1::-1], interpolation=cv2.INTER_AREA)


def masonry(patch: Floats, random: Random) -> Floats:
    """Courses of bricks, tiles, panes or slats. Each has a shade of its own, and the photo's texture lies over all."""
    side, height = 2 * max(patch.shape[:2]), round(between(random, 10, 90))
    width = side if happens(random, 0.2) else round(height * between(random, 0.7, 5))
    colour = patch[tuple(random.integers(patch.shape[:2]))].clip(0.12, 0.8)
    joint = colour * between(random, 0.1, 0.75) if happens(random, 0.5) else colour + between(random, 0.1, 0.6)
    bed, head = (max(round(height * between(random, 0.04, 0.45)), 1) for _ in range(2))
    bond, sloppiness, mottle = (
        random.choice([0, 0.5, random.random()]),
        between(random, 0.1, 3),
        between(random, 0.01, 0.25),
    )
    wall = np.tile(np.uint8(255 * joint.clip(0, 1)), (side, side, 1))
    for course, top in enumerate(range(0, side, height)):
        for left in range(-round(course * bond * width) % width - width, side, width):
            corners = np.rint(random.normal([left, top, left + width - head, top + height - bed], sloppiness / 2))
            shade = 255 * colour * random.lognormal(0, mottle)
            cv2.rectangle(wall, corners[:2].astype(int), corners[2:].astype(int), shade.tolist(), -1)
    wall = _tilted(wall, patch.shape, random) / np.float32(255)
    grain = cv2.GaussianBlur(random.standard_normal(patch.shape[:2], np.float32), (0, 0), random.uniform(0.4, 1.5))
    relief = between(random, 0.03, 0.8) * (patch - patch.mean((0, 1))) + between(random, 0.01, 0.25) * grain[..., None]
    return (wall * (1 + relief)).clip(0, 1)


def halftone(patch: Floats, random: Random) -> Floats:
    """Printed in dots whose size is the shade, with a screen at its own angle for each ink."""
    large, period = cv2.resize(patch, None, None, 2, 2, cv2.INTER_CUBIC), 2 * between(random, 3, 12)
    ys, xs = np.indices(large.shape[:2], np.float32)
    inks = []
    for ink, angle in enumerate(random.uniform(0, np.pi) + np.array([0, 0.52, 1.05]) * happens(random, 0.6)):
        cosine, sine = np.float32(2 * np.pi / period * np.array([np.cos(angle), np.sin(angle)]))
        screen = 0.5 + 0.25 * (np.cos(xs * cosine + ys * sine) + np.cos(ys * cosine - xs * sine))
        inks.append(np.float32(0.1) + np.float32(0.8) * (large[..., ink] > screen))
    printed = cv2.resize(cv2.merge(inks), patch.shape[1::-1], interpolation=cv2.INTER_AREA)
    return patch + np.float32(random.uniform(0.3, 1)) * (printed - patch)


# How often a scene is of each.
SHARES = {tiled: 0.035, masonry: 0.05, pixel_art: 0.02, raster: 0.02, halftone: 0.01}


def at_times(patch: Floats, random: Random) -> Floats:
    return any_pattern(patch, random) if happens(random, sum(SHARES.values())) else patch


def any_pattern(patch: Floats, random: Random) -> Floats:
    shares = np.array(list(SHARES.values()))
    return list(SHARES)[random.choice(len(shares), p=shares / shares.sum())](patch, random)
