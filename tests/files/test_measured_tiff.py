"""The scale and position of scientific TIFFs, and channels that are not part of the picture."""

import numpy as np
import pytest
import tifffile
import unblur

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

GREY = np.random.default_rng(0).integers(0, 60_000, (12, 16), np.uint16)
GEO = [
    (33550, "d", 3, (0.5, 0.5, 0), True),
    (33922, "d", 6, (0, 0, 0, 500_000, 4_000_000, 0), True),
    (34735, "H", 12, (1, 1, 0, 2, 1026, 34737, 9, 0, 3072, 0, 1, 32633), True),
    (34737, "s", 0, " UTM 33N|", True),
    (42113, "s", 0, "0", True),
]


@pytest.mark.parametrize("byteorder", "<>")
def test_imagej(tmp_path, rewrite, byteorder):
    notes = {"unit": "um", "Info": "objective 60x", "xorigin": 4, "Labels": "cell", "Ranges": (1.0, 9.0)}
    tifffile.imwrite(tmp_path / "a.tif", GREY, imagej=True, byteorder=byteorder, resolution=(9.25, 8), metadata=notes)
    with tifffile.TiffFile(tmp_path / "a.tif") as old, tifffile.TiffFile(rewrite(tmp_path / "a.tif", "b.tif")) as file:
        assert {name: file.imagej_metadata[name] for name in notes} == {
            name: old.imagej_metadata[name] for name in notes
        }
        assert (file.pages.first.resolution, file.pages.first.resolutionunit) == ((9.25, 8), 1)
        np.testing.assert_array_equal(file.asarray(), GREY)


def test_a_microscopes_resolution_in_centimetres(tmp_path, rewrite):
    tifffile.imwrite(tmp_path / "a.tif", GREY, resolution=(92_500, 92_500), resolutionunit="centimeter")
    with tifffile.TiffFile(rewrite(tmp_path / "a.tif", "b.tif")) as file:
        assert (file.pages.first.resolution, file.pages.first.resolutionunit) == ((92_500, 92_500), 3)


def test_ome_describes_the_new_file(tmp_path, rewrite):
    notes = {"PhysicalSizeX": 0.108, "PhysicalSizeXUnit": "µm", "Plane": {"PositionX": [7.5]}}
    tifffile.imwrite(tmp_path / "a.tif", GREY.astype(np.int16), ome=True, metadata=notes)
    with tifffile.TiffFile(rewrite(tmp_path / "a.tif", "b.tif")) as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        assert (pixels["PhysicalSizeX"], pixels["PhysicalSizeXUnit"], pixels["Type"]) == (0.108, "µm", "float")
        assert (pixels["Plane"]["PositionX"], file.series[0].kind) == (7.5, "ome")
        np.testing.assert_array_equal(file.asarray(), GREY.astype(np.int16))


def test_one_plane_of_an_ome_set_keeps_its_scale(tmp_path, rewrite):
    ome = tifffile.OmeXml()
    ome.addimage("uint16", (3, 12, 16), (3, 1, 1, 12, 16, 1), axes="ZYX", PhysicalSizeX=0.108)
    tifffile.imwrite(tmp_path / "a.tif", GREY, description=ome.tostring(), metadata=None)
    with pytest.warns(UserWarning, match="set of OME files"):
        copy = rewrite(tmp_path / "a.tif", "b.tif")
    with tifffile.TiffFile(copy) as file:
        assert 'PhysicalSizeX="0.108"' in file.ome_metadata
        np.testing.assert_array_equal(file.asarray(), GREY)


def test_geotiff(tmp_path, rewrite):
    tifffile.imwrite(tmp_path / "a.tif", GREY, extratags=GEO, byteorder=">")
    with tifffile.TiffFile(tmp_path / "a.tif") as old, tifffile.TiffFile(rewrite(tmp_path / "a.tif", "b.tif")) as new:
        assert new.geotiff_metadata == old.geotiff_metadata
        assert (new.geotiff_metadata["ProjectedCSTypeGeoKey"], new.pages.first.tags[42113].value) == (32633, "0")
    for name, image in (("crop.tif", GREY[2:]), ("b.png", GREY)):
        with pytest.warns(UserWarning, match="the scale and position"):
            unblur.write(tmp_path / name, image, like=tmp_path / "a.tif")


@pytest.mark.parametrize(("marks", "channels"), [([0], [0, 1, 2]), ([2, 0], [0, 1, 2, 3]), ([0, 2], [0, 1, 2, 4])])
def test_spare_channels_are_no_transparency_and_stay_in_a_tiff(tmp_path, rewrite, marks, channels):
    stored = np.random.default_rng(0).integers(0, 256, (12, 16, 3 + len(marks)), np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", planarconfig="contig", extrasamples=marks)
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.tif"), stored[..., channels])
    with tifffile.TiffFile(rewrite(tmp_path / "a.tif", "b.tif")) as file:
        assert list(file.pages.first.extrasamples) == sorted(marks, reverse=True)
        np.testing.assert_array_equal(file.asarray()[..., -1], stored[..., 3 + marks.index(0)])
    with pytest.warns(UserWarning, match="the spare channels"):
        rewrite(tmp_path / "a.tif", "b.png")


def test_damaged_imagej_notes_do_not_cost_the_photo(tmp_path, rewrite):
    notes = [(50839, "B", 14, b"not its header", True), (50838, "I", 2, (12, 2), True)]
    tifffile.imwrite(tmp_path / "a.tif", GREY, imagej=True, metadata={"unit": "um"}, extratags=notes)
    with pytest.warns(UserWarning, match="ImageJ's notes"):
        copy = rewrite(tmp_path / "a.tif", "b.tif")
    with tifffile.TiffFile(copy) as file:
        assert file.imagej_metadata["unit"] == "um"
