"""Gain maps, depth maps and motion clips."""

import io

import imagecodecs
import numpy as np
import pytest
import unblur
from PIL import Image
from unblur import simulate
from unblur._cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

APPLE = 'xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/" HDRGainMap:HDRGainMapVersion="65536"'
MOTION = 'xmlns:G="http://ns.google.com/photos/1.0/camera/" G:MotionPhoto="1" G:BurstID="seven"'
DEPTH = 'xmlns:GDepth="http://ns.google.com/photos/1.0/depthmap/" GDepth:Data="AAAA"'
GAIN = np.kron(np.uint8([[0, 50, 100], [150, 200, 250]]), np.ones((16, 16), np.uint8))


def with_second_picture(path, image, second, xmp, orientation=1):
    exif, other = Image.Exif(), Image.fromarray(second)
    exif[274], other.encoderinfo = orientation, {"xmp": xmp, "quality": 98}
    Image.fromarray(image).save(path, "MPO", save_all=True, append_images=[other], exif=exif, quality=98)
    return path


def second_picture(path):
    with Image.open(path) as file:
        file.seek(1)
        return np.asarray(file, int), file.info.get("xmp", b"")


def test_ultra_hdr_decodes_to_the_same_light(tmp_path, picture, rewrite):
    light = np.dstack([(picture / 255) ** 2.2 * np.linspace(1, 6, 96)[:, None], np.ones((64, 96))]).astype(np.float16)
    (tmp_path / "a.jpg").write_bytes(imagecodecs.ultrahdr_encode(light))
    before, after = (
        imagecodecs.ultrahdr_decode(path.read_bytes()).astype(float)
        for path in (tmp_path / "a.jpg", rewrite(tmp_path / "a.jpg", "b.jpg"))
    )
    assert before.max() > 2
    assert np.abs(after - before).mean() < 0.02 * before.mean()
    with pytest.warns(UserWarning, match="PNG file: the HDR gain map$"):
        rewrite(tmp_path / "a.jpg", "b.png")


def test_ultra_hdr_lists_its_parts_truly(tmp_path, exiftool, picture, packet, rewrite):
    xmp = packet('xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0" hdrgm:GainMapMax="2"')
    copy = rewrite(with_second_picture(tmp_path / "a.jpg", picture, GAIN, xmp), "b.jpg")
    fields, data = exiftool.read(rewrite(copy, "c.jpg")), (tmp_path / "c.jpg").read_bytes()
    assert fields["XMP:DirectoryItemLength"] == fields["MPF:MPImageLength"] == len(data) - fields["MPF:MPImageStart"]
    assert b'GainMapMax="2"' in data[fields["MPF:MPImageStart"] :]


@pytest.mark.parametrize("suffix", [".jpg", ".heic"])
def test_apples_gain_map_is_turned_with_its_photo(tmp_path, picture, packet, rewrite, suffix):
    source = with_second_picture(tmp_path / "a.jpg", picture, GAIN, packet(APPLE), orientation=6)
    copy = rewrite(rewrite(source, f"b{suffix}"), f"c{suffix}")
    gain, xmp = second_picture(rewrite(copy, "d.jpg"))
    assert np.abs(gain - np.rot90(GAIN, -1)).mean() < 2
    assert b"HDRGainMapVersion" in xmp


def test_a_crop_does_not_get_the_gain_map(tmp_path, picture, packet):
    source = with_second_picture(tmp_path / "a.jpg", picture, GAIN, packet(APPLE))
    with pytest.warns(UserWarning, match="the HDR gain map"):
        unblur.write(tmp_path / "b.jpg", picture[10:], like=source)
    assert b"MPF" not in (tmp_path / "b.jpg").read_bytes()


def test_the_command_takes_the_blur_out_of_the_gain_map_too(tmp_path, packet):
    sharp = np.random.default_rng(0).uniform(0.2, 0.8, (6, 8)).repeat(12, 0).repeat(12, 1)
    kernel = np.zeros((13, 13))
    kernel[8, 5:] = 1  # off its centre, so that restoring also moves the picture
    photo = Image.fromarray(np.uint8(simulate.blur(sharp, kernel) * 255))
    with_second_picture(tmp_path / "a.jpg", np.asarray(photo), np.asarray(photo.reduce(2)), packet(APPLE))
    np.save(tmp_path / "k.npy", kernel)
    assert main([str(tmp_path / "a.jpg"), "--kernel", str(tmp_path / "k.npy"), "--quality", "fast"]) == 0
    truth = sharp[::2, ::2] * 255
    before, after = (np.abs(second_picture(tmp_path / name)[0] - truth).mean() for name in ("a.jpg", "a-unblurred.jpg"))
    assert after < before / 2


def test_what_is_gone_is_named_once_and_only_its_pointers_go(tmp_path, picture, packet, rewrite):
    stream = io.BytesIO()
    Image.fromarray(picture).save(stream, "JPEG", xmp=packet(f'{MOTION} {DEPTH} xmp:Rating="3"'))
    (tmp_path / "a.jpg").write_bytes(stream.getvalue() + b"\0\0\0\x18ftypmp42" + bytes(200))
    with pytest.warns(UserWarning, match="JPEG file: the motion clip, the depth map$") as caught:
        data = rewrite(tmp_path / "a.jpg", "b.jpg").read_bytes()
    assert len(caught) == 1
    assert all(word in data for word in (b"lighthouse", b'Rating="3"', b'BurstID="seven"'))
    assert not any(word in data for word in (b"MotionPhoto", b"GDepth"))


def test_a_heic_of_several_pictures_gives_its_primary_one(tmp_path, picture, rewrite):
    file = pytest.importorskip("pillow_heif").from_pillow(Image.fromarray(GAIN))
    file.add_from_pillow(Image.fromarray(picture))
    file.save(tmp_path / "a.heic", primary_index=1, enc_params={"preset": "ultrafast"})
    assert np.abs(unblur.read(tmp_path / "a.heic") - picture.astype(int)).mean() < 3
    with pytest.warns(UserWarning, match="the other pictures"):
        rewrite(tmp_path / "a.heic", "b.png")
