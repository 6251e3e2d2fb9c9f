"""Camera RAW, on a DNG made here."""

import multiprocessing
import re
import struct
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image
from unblur._cli import main
from unblur._files.codecs.raw import saturation

SRGB_FROM_XYZ = (32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570)


def write_dng(path, light, orientation=1, more=()):
    """A grey scene as a Bayer sensor with sRGB's primaries records it."""
    tags = [
        (271, "s", 0, "Testing"),
        (272, "s", 0, "Mosaic"),
        (274, "H", 1, orientation),
        (33421, "H", 2, (2, 2)),  # CFARepeatPatternDim
        (33422, "B", 4, (0, 1, 1, 2)),  # CFAPattern
        (50706, "B", 4, (1, 4, 0, 0)),  # DNGVersion
        (50717, "H", 1, 65535),  # WhiteLevel
        (50721, "2i", 9, [part for value in SRGB_FROM_XYZ for part in (value, 10000)]),  # ColorMatrix1
        (50728, "2I", 3, (1,) * 6),  # AsShotNeutral
    ]
    layout = {"photometric": "cfa"}
    if light.ndim == 3:  # demosaiced already, as some phones save it
        tags, layout = [tag for tag in tags if tag[0] not in (33421, 33422)], {"photometric": 34892, "planarconfig": 1}
    tifffile.imwrite(path, np.uint16(light * 65535), **layout, extratags=[*tags, *more], metadata=None)


def test_raw_is_developed_to_upright_srgb(tmp_path):
    pytest.importorskip("rawpy")
    light = np.full((40, 64), 0.05)
    light[:, 32:] = 0.4
    write_dng(tmp_path / "a.tif", light, orientation=6)
    image = unblur.read(tmp_path / "a.tif")
    assert (image.shape, image.dtype) == ((64, 40, 3), np.uint16)
    linear = ((image[[10, 54], 20] / 65535 + 0.055) / 1.055) ** 2.4
    np.testing.assert_allclose(linear, [[0.05] * 3, [0.4] * 3], rtol=0.02)
    unblur.write(tmp_path / "b.jpg", image, like=tmp_path / "a.tif")
    with Image.open(tmp_path / "b.jpg") as written:
        assert [written.getexif().get(tag) for tag in (271, 272, 274)] == ["Testing", "Mosaic", None]


def test_the_command_restores_raw_in_linear_light_and_writes_tiff(tmp_path):
    pytest.importorskip("rawpy")
    write_dng(tmp_path / "a.DNG", np.kron(np.random.default_rng(0).uniform(0.05, 0.8, (6, 6)), np.ones((8, 8))))
    np.save(tmp_path / "k.npy", np.ones((1, 3)))
    assert main([str(tmp_path / "a.DNG"), "--kernel", str(tmp_path / "k.npy")]) == 0
    expected = unblur.deconvolve(unblur.read(tmp_path / "a.DNG"), np.ones((1, 3)), gamma="srgb", white_level=65535)
    np.testing.assert_array_equal(unblur.read(tmp_path / "a-unblurred.tif"), expected.image, strict=True)


def test_without_the_extra_the_message_gives_the_install_command(tmp_path, monkeypatch):
    write_dng(tmp_path / "a.dng", np.zeros((32, 32)))
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(ImportError, match=rf"a\.dng.*{re.escape(sys.executable)}.* rawpy$"):
        unblur.read(tmp_path / "a.dng")


@pytest.mark.parametrize("sidecar", [None, "a.xmp", "a.dng.xmp"])
def test_keywords_and_rating_come_along_but_not_the_developing(tmp_path, packet, sidecar):
    pytest.importorskip("rawpy")
    own = packet('xmp:Rating="2" xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" crs:Exposure2012="+2"')
    write_dng(tmp_path / "a.dng", np.zeros((32, 32)), more=[(700, "B", len(own), own)])
    if sidecar:
        (tmp_path / sidecar).write_bytes(packet('xmp:Rating="5"'))
    with pytest.warns(UserWarning, match="file: the settings for developing"):
        unblur.write(tmp_path / "b.jpg", np.zeros((32, 32, 3), np.uint8), like=tmp_path / "a.dng")
    written = (tmp_path / "b.jpg").read_bytes()
    assert re.findall(rb'Rating="(\d)"', written) == [b"5" if sidecar else b"2"]
    assert (written.count(b"lighthouse"), written.count(b"crs")) == (1, 0)


@pytest.fixture
def developed(tmp_path):
    """The linear light that is read from a DNG."""
    pytest.importorskip("rawpy")

    def call(light, *tags, orientation=1):
        write_dng(tmp_path / "a.dng", light, orientation, tags)
        return ((unblur.read(tmp_path / "a.dng") / 65535 + 0.055) / 1.055) ** 2.4

    return call


def opcodes(tag, *parts):
    data = len(parts).to_bytes(4) + b"".join(struct.pack(">4I", code, 1, 0, len(body)) + body for code, body in parts)
    return tag, 7, len(data), data


def gain_map(gains, area, pitch=1, planes=1):
    """The gains are spread from edge to edge."""
    gains = np.atleast_3d(np.array(gains, ">f4"))
    rows, columns, count = gains.shape
    spacing = (1 / max(rows - 1, 1), 1 / max(columns - 1, 1))
    return 9, struct.pack(
        ">10I4dI", *area, 0, planes, pitch, pitch, rows, columns, *spacing, 0, 0, count
    ) + gains.tobytes()


@pytest.mark.parametrize("peak", [0.5, 0.8, 0.95])
def test_the_brightest_pixel_does_not_move_white(developed, peak):
    light = np.full((40, 64), 0.2)
    light[:, 32:] = peak
    np.testing.assert_allclose(developed(light)[20, [10, 54]], [[0.2] * 3, [peak] * 3], rtol=0.01)


@pytest.mark.parametrize(
    ("levels", "level"), [([15360] * 4, 14848), ([3827] * 4, None), ([16383] * 4, None), (None, None)]
)
def test_a_cameras_own_saturation_counts_if_it_is_plausible(levels, level):
    raw = SimpleNamespace(camera_white_level_per_channel=levels, white_level=16383, black_level_per_channel=[512] * 4)
    assert saturation(raw) == level


def test_the_command_knows_the_white_of_a_dark_raw(tmp_path, developed):
    assert developed(np.kron(np.random.default_rng(0).uniform(0.005, 0.04, (6, 6)), np.ones((8, 8)))).max() < 0.05
    for name, more in (("b.tif", []), ("c.tif", ["--white-level", "65535"])):
        assert main([str(tmp_path / "a.dng"), "--kernel", "line:3,0", "-o", str(tmp_path / name), *more]) == 0
    np.testing.assert_array_equal(unblur.read(tmp_path / "b.tif"), unblur.read(tmp_path / "c.tif"))


@pytest.mark.filterwarnings("error::UserWarning")
def test_gain_maps_even_out_a_phones_shading_above_black_in_the_active_area(developed):
    rows, columns = (np.mgrid[:40, :60] + 0.5) / np.array([40, 60])[:, None, None]
    light, maps = np.zeros((48, 72)), []
    for index, (top, left) in enumerate(np.ndindex(2, 2)):
        down, across = 0.3 * index, 1.5 - 0.4 * index
        light[4:44, 8:68][top::2, left::2] = (0.3 / (1 + down * rows + across * columns))[top::2, left::2]
        maps.append(gain_map([[1, 1 + across], [1 + down, 1 + down + across]], (top, left, 40, 60), pitch=2))
    black, active = (50714, "H", 1, 4096), (50829, "I", 4, (4, 8, 44, 68))
    found = developed(light * 15 / 16 + 1 / 16, black, active, opcodes(51009, *maps))
    np.testing.assert_allclose(found, np.full((40, 60, 3), 0.3), rtol=0.005)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("shape", "stage"), [((32, 32), 51022), ((32, 32, 3), 51009)])
def test_a_gain_map_for_each_colour(developed, shape, stage):
    found = developed(np.full(shape, 0.2), opcodes(stage, gain_map([[[1, 2, 3]]], (0, 0, 32, 32), planes=3)))
    np.testing.assert_allclose(found[16, 16], [0.2, 0.4, 0.6], rtol=0.01)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("stops", "factor"), [((3, 2), 2**1.5), ((-1, 1), 0.5)])
def test_the_baseline_exposure(developed, stops, factor):
    np.testing.assert_allclose(developed(np.full((32, 32), 0.2), (50730, "2i", 1, stops)), 0.2 * factor, rtol=0.01)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (6, -1), (3, 2), (8, 1)])
def test_the_crop_is_made_before_turning(tmp_path, developed, orientation, turns):
    light, active = np.random.default_rng(0).uniform(0.1, 0.5, (48, 64)), (50829, "I", 4, (2, 4, 46, 60))
    whole = developed(light, active)
    crop = (50719, "2I", 2, (6, 1, 8, 2)), (50720, "I", 2, (40, 30))
    np.testing.assert_array_equal(
        developed(light, active, *crop, orientation=orientation), np.rot90(whole[4:34, 6:46], turns)
    )


@pytest.mark.parametrize(
    ("tag", "name"),
    [
        (opcodes(51022, (1, bytes(68))), "the correction of distortion"),
        (opcodes(51008, (99, b"")), "opcode 99"),
        (opcodes(51009, gain_map([[np.nan]], (0, 0, 32, 32))), "a gain map"),
        (opcodes(51009, (9, b"short")), "a gain map"),
        ((51009, 7, 8, b"\xff" * 8), "a damaged opcode"),
        ((50720, "2I", 2, (1, 0, 1, 0)), "the crop"),
        ((50730, "2i", 1, (9000, 1)), "the baseline exposure"),
        ((50730, "2i", 1, (-1, 1)), "the baseline exposure, which would turn clipped highlights grey"),
        ((50940, "f", 4, (0, 0, 1, 1)), "the profile's tone curve"),
    ],
)
def test_what_is_not_applied_is_named(developed, tag, name):
    with pytest.warns(UserWarning, match=f"a.dng: not applied in developing the DNG: {name}$"):
        np.testing.assert_allclose(developed(np.ones((32, 32)), tag), 1, rtol=0.01)


def test_what_else_a_dng_holds_is_named(tmp_path, developed):
    image = developed(np.zeros((32, 32)), (50828, 7, 8, b"original"), (65001, "H", 1, 7))
    with pytest.warns(UserWarning, match="file: the original RAW file, the tag 65001$"):
        unblur.write(tmp_path / "b.tif", image, like=tmp_path / "a.dng")


@pytest.mark.skipif(sys.platform != "linux", reason="only there is it safe to fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_reads_raw_after_its_parent(tmp_path, developed):
    developed(np.full((64, 64), 0.2))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(unblur.read, [tmp_path / "a.dng"]).get(60).shape == (64, 64, 3)
