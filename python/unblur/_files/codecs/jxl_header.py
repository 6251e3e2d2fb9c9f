"""The header of a JPEG XL codestream (ISO/IEC 18181-1, annexes B and D), which imagecodecs neither tells nor takes."""

from dataclasses import dataclass

from ..colour_spaces import BT709, CHROMATICITIES, D65, GAMMAS, SRGB, ColourSpace

# A number is two bits that choose one of four (offset, bits), and then that many bits, lowest first.
Choices = tuple[tuple[int, int], ...]
SIDE: Choices = ((1, 9), (1, 13), (1, 18), (1, 30))
ENUM: Choices = ((0, 0), (1, 0), (2, 4), (18, 6))
COORDINATE: Choices = ((0, 19), (2**19, 19), (2**20, 20), (2**21, 21))
RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
WHITES = {1: D65, 10: (1 / 3, 1 / 3), 11: CHROMATICITIES[11][:2]}
GREY, CUSTOM, P3, RELATIVE_INTENT = 1, 2, 11, 1
TRANSFERS = (1, 8, 13, 16, 17, 18)
ALPHA, SPOT_COLOUR, BLACK, MOSAIC = 0, 2, 4, 5
LONGEST = 2**16


class _Bits:
    def __init__(self, data: bytes) -> None:
        self.value, self.length, self.position = int.from_bytes(data, "little"), 8 * len(data), 16

    def take(self, count: int = 1) -> int:
        self.position += count
        if self.position > self.length:
            raise EOFError("its header ends too soon")
        return self.value >> (self.position - count) & ((1 << count) - 1)

    def number(self, choices: Choices) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)

    def point(self) -> tuple[float, ...]:
        packed = self.number(COORDINATE), self.number(COORDINATE)
        return tuple((value // 2 if value % 2 == 0 else -(value + 1) // 2) / 1e6 for value in packed)


@dataclass
class Header:
    size: tuple[int, int]
    orientation: int = 1
    animated: bool = False
    bits: int = 8
    depth_at: int = 0
    """The bit at which `bits` is stated, if it is."""
    extra_channels: tuple[int, ...] = ()
    premultiplied: bool = False
    lossy: bool = True
    """Whether it is coded in XYB, which is never exact."""
    has_profile: bool = False
    grey: bool = False
    colours: ColourSpace | None = None
    colour_bits: tuple[int, int] = (0, 0)
    """Where the colour encoding starts and ends."""


def parsed_header(codestream: bytes) -> Header:
    bits = _Bits(codestream[:LONGEST])
    header = Header(_size(bits))
    if bits.take():  # all as by default
        return header
    if bits.take():
        header.orientation = 1 + bits.take(3)
        if bits.take():
            _size(bits)  # at which to show it
        if bits.take():
            _skip_preview(bits)
        if bits.take():
            header.animated = True
            return header
    header.depth_at, header.bits = bits.position, _depth(bits)
    bits.take()
    channels = [_extra_channel(bits) for _ in range(bits.number(((0, 0), (1, 0), (2, 4), (1, 12))))]
    header.extra_channels = tuple(kind for kind, _ in channels)
    header.premultiplied = bool(channels) and channels[0][1]
    header.lossy = bool(bits.take())
    start = bits.position
    if not bits.take():
        header.has_profile, header.grey = bool(bits.take()), bits.number(ENUM) == GREY
        header.colours = None if header.has_profile else _colours(bits, header.grey)
    header.colour_bits = start, bits.position
    return header


def deepened(codestream: bytes) -> bytes:
    """XYB, declared to have 12 bits if it had 8 or 10. More would take a longer field, and move all that follows."""
    place = parsed_header(codestream).depth_at
    length = place // 8 + 2
    start = int.from_bytes(codestream[:length], "little")
    if start >> place & 0b101:  # floats, 12 bits, or the longer field
        return codestream
    return (start & ~(0b111 << place) | 0b100 << place).to_bytes(length, "little") + codestream[length:]


def recoloured(codestream: bytes, colours: ColourSpace) -> bytes:
    """A codestream from imagecodecs, declared to be in another colour space."""
    header = parsed_header(codestream)
    white, primaries = colours.chromaticities[:2], colours.chromaticities[2:]
    named = [code for code in (1, 9, P3) if CHROMATICITIES[code][2:] == primaries]
    gamma = colours.gamma or (None if colours.transfer in TRANSFERS else GAMMAS.get(colours.transfer))
    # Bits are written here as text, in the order in which they are read.
    new = "00" + _spelled(header.grey, ENUM) + (_spelled(1, ENUM) if white == D65 else _custom(white))
    if not header.grey:
        new += _spelled(named[0], ENUM) if named else _custom(primaries)
    transfer = colours.transfer if colours.transfer in TRANSFERS else BT709
    new += "1" + _binary(round(1e7 / gamma), 24) if gamma else "0" + _spelled(transfer, ENUM)
    new += _spelled(RELATIVE_INTENT, ENUM)
    start, end = header.colour_bits
    length = -(-(end + 3) // 8)  # no extensions and the default transform take three bits, and then a byte begins
    old = _binary(int.from_bytes(codestream[:length], "little"), end + 3)
    spliced = old[:start] + new + old[end:]
    return int(spliced[::-1], 2).to_bytes(-(-len(spliced) // 8), "little") + codestream[length:]


def _binary(value: int, count: int) -> str:
    return "".join(str(value >> place & 1) for place in range(count))


def _spelled(value: int, choices: Choices) -> str:
    index = next(index for index, (offset, count) in enumerate(choices) if 0 <= value - offset < 2**count)
    return _binary(index, 2) + _binary(value - choices[index][0], choices[index][1])


def _custom(coordinates: tuple[float, ...]) -> str:
    return _spelled(CUSTOM, ENUM) + "".join(_spelled(2 * round(value * 1e6), COORDINATE) for value in coordinates)


def _size(bits: _Bits) -> tuple[int, int]:
    small = bits.take()

    def side() -> int:
        return 8 * (1 + bits.take(5)) if small else bits.number(SIDE)

    rows, ratio = side(), bits.take(3)
    return rows, rows * RATIOS[ratio - 1][0] // RATIOS[ratio - 1][1] if ratio else side()


def _skip_preview(bits: _Bits) -> None:
    side = ((16, 0), (32, 0), (1, 5), (33, 9)) if bits.take() else ((1, 6), (65, 8), (321, 10), (1345, 12))
    bits.number(side)
    if not bits.take(3):
        bits.number(side)


def _depth(bits: _Bits) -> int:
    if not bits.take():
        return bits.number(((8, 0), (10, 0), (12, 0), (1, 6)))
    depth = bits.number(((32, 0), (16, 0), (24, 0), (1, 6)))
    bits.take(4)  # the exponent's share
    return depth


def _extra_channel(bits: _Bits) -> tuple[int, bool]:
    """Its kind, and whether the colours are multiplied by it."""
    if bits.take():
        return ALPHA, False
    kind = bits.number(ENUM)
    _depth(bits)
    bits.number(((0, 0), (3, 0), (4, 0), (1, 3)))  # its scale
    bits.take(8 * bits.number(((0, 0), (0, 4), (16, 5), (48, 10))))  # its name
    if kind == SPOT_COLOUR:
        bits.take(64)
    elif kind == MOSAIC:
        bits.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind, kind == ALPHA and bool(bits.take())


def _colours(bits: _Bits, grey: bool) -> ColourSpace | None:
    code = bits.number(ENUM)
    white = bits.point() if code == CUSTOM else WHITES[code]
    code = 1 if grey else bits.number(ENUM)
    primaries = (*bits.point(), *bits.point(), *bits.point()) if code == CUSTOM else CHROMATICITIES[code][2:]
    gamma, transfer = (1e7 / bits.take(24), SRGB) if bits.take() else (None, bits.number(ENUM))
    bits.number(ENUM)  # the rendering intent
    colours = ColourSpace((*white, *primaries), transfer, gamma)
    return None if colours == ColourSpace() else colours
