"""The blur map's network and the local restorer's. The sides of their pictures are multiples of 32."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..networks import Block, rectified, zeroed

# The map has one value for each square of this side.
CELL = 8
# The map's outputs are the logits of these classes. Regression learns no direction: of two, it picks neither.
CLASSES = {"length": 16, "defocus": 16, "motion": 16, "direction": 12, "bend": 4}
# The planes that each network takes at each scale, and that the restorer gives. `inputs.py` makes and uses them.
MAP_PLANES, RESTORER_PLANES, RESULT_PLANES = 3, 10, 6


def _stem(inputs: int, outputs: int) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, 4, 2, 1)


def _blocks(width: int, count: int, block: type[nn.Module] = Block) -> nn.Sequential:
    return nn.Sequential(*(block(width) for _ in range(count)))


class GatedBlock(nn.Module):
    """A residual block whose filters are chosen place by place, as those for a blur that changes must be."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = (nn.Conv2d(width, width, 3, padding=1) for _ in range(2))
        self.gate = nn.Conv2d(width, width, 1)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(rectified(self.first(features)) * torch.sigmoid(self.gate(features)))


class BlurMap(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem, self.down4, self.at4 = _stem(MAP_PLANES, 32), _stem(32, 48), Block(48)
        self.small_stem, self.down8, self.at8 = _stem(MAP_PLANES, 64), nn.Conv2d(48, 64, 2, 2), Block(64)
        self.down16, self.at16 = nn.Conv2d(64, 80, 2, 2), Block(80)
        self.down32, self.at32 = nn.Conv2d(80, 80, 2, 2), Block(80)
        self.up16, self.after16 = nn.ConvTranspose2d(80, 80, 2, 2), Block(80)
        self.up8, self.after8 = nn.ConvTranspose2d(80, 64, 2, 2), Block(64)
        self.last = zeroed(nn.Conv2d(64, sum(CLASSES.values()), 1))

    def forward(self, whole: Tensor, quarter: Tensor) -> Tensor:
        at4 = self.at4(self.down4(rectified(self.stem(whole))))
        at8 = self.at8(self.down8(at4) + rectified(self.small_stem(quarter)))
        at16 = self.at16(self.down16(at8))
        at16 = self.after16(at16 + self.up16(self.at32(self.down32(at16))))
        return self.last(rectified(self.after8(at8 + self.up8(at16))))


class Restorer(nn.Module):
    """A U-Net that takes the photo anew at each of its four scales, and is conditioned on the map by FiLM."""

    def __init__(self) -> None:
        super().__init__()
        self.stems = nn.ModuleList(_stem(RESTORER_PLANES, width) for width in (48, 64, 96, 128))
        self.condition8 = nn.Conv2d(sum(CLASSES.values()), 64, 3, padding=1)
        self.condition4 = nn.ConvTranspose2d(64, 32, 2, 2)
        self.gain4, self.bias4 = zeroed(nn.Conv2d(32, 64, 1)), nn.Conv2d(32, 64, 1)
        self.gain8, self.bias8 = zeroed(nn.Conv2d(64, 96, 1)), nn.Conv2d(64, 96, 1)
        self.at2 = GatedBlock(48)
        self.down4, self.at4 = nn.Conv2d(48, 64, 2, 2), _blocks(64, 2, GatedBlock)
        self.down8, self.at8 = nn.Conv2d(64, 96, 2, 2), _blocks(96, 2, GatedBlock)
        self.down16, self.at16 = nn.Conv2d(96, 128, 2, 2), _blocks(128, 2, GatedBlock)
        self.up8, self.after8 = nn.ConvTranspose2d(128, 96, 2, 2), _blocks(96, 3, GatedBlock)
        self.up4, self.after4 = nn.ConvTranspose2d(96, 64, 2, 2), _blocks(64, 3, GatedBlock)
        self.up2, self.after2 = nn.ConvTranspose2d(64, 48, 2, 2), GatedBlock(48)
        self.last = zeroed(nn.Conv2d(48, 4 * RESULT_PLANES, 3, padding=1))
        self.judge, self.errors = nn.Conv2d(96, 32, 3, padding=1), zeroed(nn.Conv2d(32, 2, 1))

    def forward(
        self, whole: Tensor, half: Tensor, quarter: Tensor, eighth: Tensor, odds: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The planes that the change is made of, and for each cell the logarithms of its error before and after."""
        map8 = rectified(self.condition8(odds))
        map4 = rectified(self.condition4(map8))
        at2 = self.at2(self.stems[0](whole))
        at4 = self.down4(at2) + self.stems[1](half)
        at4 = self.at4(at4 + at4 * self.gain4(map4) + self.bias4(map4))
        at8 = self.down8(at4) + self.stems[2](quarter)
        at8 = self.at8(at8 + at8 * self.gain8(map8) + self.bias8(map8))
        at16 = self.at16(self.down16(at8) + self.stems[3](eighth))
        at8 = self.after8(at8 + self.up8(at16))
        at4 = self.after4(at4 + self.up4(at8))
        at2 = self.after2(at2 + self.up2(at4))
        return functional.pixel_shuffle(self.last(at2), 2), self.errors(rectified(self.judge(at8)))


class Local(nn.Module):
    """The restorer takes only the map's probabilities, and sends no gradient back, so either can be replaced alone."""

    GRAPHS = ("map", "restorer")

    def __init__(self) -> None:
        super().__init__()
        self.map, self.restorer = BlurMap(), Restorer()
        self.to(memory_format=torch.channels_last)
