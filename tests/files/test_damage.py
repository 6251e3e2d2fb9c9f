"""A file that is cut or changed anywhere is either refused by name, or can be written again in any format."""

import importlib.util
import io
import os
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import unblur
from PIL import Image

pytestmark = pytest.mark.filterwarnings("ignore")

# For a longer search, set this variable to some thousands.
TRIES = int(os.environ.get("UNBLUR_DAMAGE_TRIES", "40"))
HEIC = [".heic"] if importlib.util.find_spec("pillow_heif") else []
TARGETS = [".jpg", ".png", ".tif", ".webp", ".avif", ".jxl", ".bmp", ".ppm"]
REGION = """<r:Area xmlns:r="urn:r" xmlns:a="http://ns.adobe.com/xmp/sType/Area#" a:x="0.2" a:y="0.3"/>"""


@pytest.fixture
def original(tmp_path, picture, packet):
    """A small JPEG with every kind of metadata, and a gain map."""
    exif, gain_map = Image.Exif(), Image.fromarray(picture[:8, :12, 0])
    exif.update({271: "Maker", 274: 6, 282: 72, 0x8769: {0x9214: (3, 4), 0x927C: b"a maker note"}, 0x8825: {1: "N"}})
    gain_map.encoderinfo = {"xmp": packet('xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"')}
    options = {"exif": exif, "icc_profile": imagecodecs.cms_profile("adobergb"), "comment": "a comment"}
    Image.fromarray(picture[:16, :24]).save(
        stream := io.BytesIO(), "MPO", save_all=True, append_images=[gain_map], **options
    )
    iptc = b"Photoshop 3.0\08BIM\4\4\0\0\0\0\0\x0a\x1c\2\x78\0\5title"
    blocks = ((0xE1, b"http://ns.adobe.com/xap/1.0/\0" + packet(elements=REGION)), (0xED, iptc))
    segments = b"".join(struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in blocks)
    (tmp_path / "original.jpg").write_bytes(stream.getvalue()[:20] + segments + stream.getvalue()[20:])
    return tmp_path / "original.jpg"


def damaged(data, random):
    data, place = bytearray(data), random.integers(len(data))
    match random.integers(5):
        case 0:
            del data[place:]
        case 1:
            del data[place : place + random.integers(1, 30)]
        case 2:
            data[place : place + 4] = [bytes(4), b"\xff" * 4, b"\x7f\xff\xff\xff", b"\0\0\0\1"][random.integers(4)]
        case _:
            for place in random.integers(len(data), size=random.integers(1, 5)):
                data[place] = random.integers(256)
    start = 8
    while data.startswith(b"\x89PNG") and (end := start + 8 + int.from_bytes(data[start : start + 4])) < len(data):
        data[end : end + 4] = zlib.crc32(data[start + 4 : end]).to_bytes(4)  # or no damage would get past the sums
        start = end + 4
    return bytes(data)


def unless_refused(load, path):
    try:
        return load(path)
    except ValueError as error:
        assert str(error).startswith(f"{path}: ")
        return None


@pytest.mark.parametrize("suffix", ["", ".gif", *TARGETS, *HEIC])
def test_photos(tmp_path, original, rewrite, suffix):
    if suffix == ".gif":
        Image.fromarray(unblur.read(original)).save(sample := tmp_path / "sample.gif", comment="a comment")
    else:
        sample = (
            rewrite(original, f"sample{suffix}", compression="lossless" if suffix == ".jxl" else None)
            if suffix
            else original
        )
    random, path, read = np.random.default_rng(0), tmp_path / "damaged", 0
    for number in range(TRIES):
        path.write_bytes(damaged(sample.read_bytes(), random))
        if (image := unless_refused(unblur.read, path)) is not None:
            image = np.atleast_3d(image)[:64, :64, : 3 if image.shape[2:] in ((3,), (4,)) else 1]
            target = tmp_path / f"result{TARGETS[number % len(TARGETS)]}"
            unblur.write(target, image if image.dtype.kind == "u" else np.zeros_like(image), like=path, overwrite=True)
            assert unblur.read(target).shape[:2] == image.shape[:2]
            read += 1
    assert 0 < read < TRIES


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".csv", ".png", ".tif"])
def test_kernels(tmp_path, suffix):
    unblur.save_kernel(sample := tmp_path / f"sample{suffix}", unblur.kernels.disk(2))
    random, path = np.random.default_rng(0), tmp_path / "damaged"
    for _ in range(TRIES):
        path.write_bytes(damaged(sample.read_bytes(), random))
        kernel = unless_refused(unblur.load_kernel, path)
        assert kernel is None or np.isfinite(kernel).all()
