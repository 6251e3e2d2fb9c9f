"""JPEG XL, both ways against libjxl's own tools."""

import shutil
import subprocess

import imagecodecs
import numpy as np
import pytest
import unblur
from PIL import Image

pytestmark = pytest.mark.skipif(not shutil.which("djxl"), reason="needs libjxl's tools")


def tool(*words):
    subprocess.run(words, check=True, capture_output=True)


@pytest.mark.parametrize("channels", [0, [0, 1], [0, 1, 2], [0, 1, 2, 0]])
@pytest.mark.parametrize(
    ("dtype", "compression"), [(np.uint8, 90), (np.uint16, 90), (np.float32, 90), (np.uint16, "lossless")]
)
def test_what_is_written_is_shown_as_bright_as_it_was(tmp_path, picture, channels, dtype, compression):
    unit = picture[..., channels] / 255
    white = 1 if dtype is np.float32 else np.iinfo(dtype).max
    unblur.write(tmp_path / "a.jxl", (unit * white).astype(dtype), compression=compression)
    space = "RGB_D65_SRG_Rel_SRG" if unit.shape[2:] in ((3,), (4,)) else "Gra_D65_Rel_SRG"
    tool("djxl", tmp_path / "a.jxl", tmp_path / "a.png", f"--color_space={space}")
    shown = unblur.read(tmp_path / "a.png")
    assert np.abs(shown / np.iinfo(shown.dtype).max - unit).mean() < 0.005
    unblur.write(tmp_path / "shown.bmp", unblur.read(tmp_path / "a.jxl"), like=tmp_path / "a.jxl")
    assert (
        abs(np.atleast_3d(unblur.read(tmp_path / "shown.bmp"))[..., 0].mean() / 255 - picture[..., 0].mean() / 255)
        < 0.005
    )


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize("modular", ["0", "1"])
def test_shadows_of_a_lossy_file_with_a_profile_keep_their_steps(tmp_path, alpha, modular):
    ramp = np.repeat(np.arange(40, dtype=np.uint8), 8)[None, :, None].repeat(32, 0).repeat(3, 2)
    image = np.dstack([ramp, ramp[..., 0] + 200]) if alpha else ramp
    curve = np.uint16(np.linspace(0, 1, 256) ** 1.9 * 65535)
    primaries = (0.63, 0.34, 0.28, 0.62, 0.15, 0.07)
    profile = imagecodecs.cms_profile("rgb", whitepoint=(0.3127, 0.329), primaries=primaries, transferfunction=curve)
    Image.fromarray(image).save(tmp_path / "a.png", icc_profile=profile)
    tool("cjxl", tmp_path / "a.png", tmp_path / "a.jxl", "--distance=0.3", f"--modular={modular}")
    tool("djxl", tmp_path / "a.jxl", tmp_path / "b.png", "--color_space=RGB_D65_SRG_Rel_SRG")
    read = unblur.read(tmp_path / "a.jxl")
    assert read.dtype == np.uint8
    assert np.abs(read.astype(int) - unblur.read(tmp_path / "b.png")).max() <= 2
    assert len(np.unique(read[..., 1])) > 35
