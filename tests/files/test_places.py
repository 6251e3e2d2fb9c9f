"""Metadata that depends on the orientation or on the byte order."""

import re

import numpy as np
import pytest
import unblur
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

# The face in a stored picture of 80 rows and 120 columns: rows 16 to 32 and columns 12 to 36.
REGIONS = {
    "MWG": """<r:Regions rdf:parseType="Resource" xmlns:r="http://www.metadataworkinggroup.com/schemas/regions/"
        xmlns:a="http://ns.adobe.com/xmp/sType/Area#" xmlns:d="http://ns.adobe.com/xap/1.0/sType/Dimensions#">
        <r:AppliedToDimensions d:w="120" d:h="80" d:unit="pixel"/><r:RegionList><rdf:Bag><rdf:li><rdf:Description>
        <r:Area rdf:parseType="Resource"><a:x>0.2</a:x><a:y>0.3</a:y><a:w>0.2</a:w><a:h>0.2</a:h></r:Area>
        </rdf:Description></rdf:li></rdf:Bag></r:RegionList></r:Regions>""",
    "Microsoft": """<m:RegionInfo rdf:parseType="Resource" xmlns:m="http://ns.microsoft.com/photo/1.2/"
        xmlns:i="http://ns.microsoft.com/photo/1.2/t/RegionInfo#" xmlns:r="http://ns.microsoft.com/photo/1.2/t/Region#">
        <i:Regions><rdf:Bag><rdf:li r:Rectangle="0.1, 0.2, 0.2, 0.2"/></rdf:Bag></i:Regions></m:RegionInfo>""",
    "IPTC": """<i:ImageRegion xmlns:i="http://iptc.org/std/Iptc4xmpExt/2008-02-29/"><rdf:Bag>
        <rdf:li rdf:parseType="Resource"><i:RegionBoundary i:rbUnit="pixel" i:rbX="12" i:rbY="16" i:rbW="24"
        i:rbH='16'/></rdf:li></rdf:Bag></i:ImageRegion>""",
}


def stored(path, orientation, **options):
    if path.suffix == ".heic":
        pytest.importorskip("pillow_heif").register_heif_opener()
    image, exif = np.zeros((80, 120, 3), np.uint8), Image.Exif()
    image[16:32, 12:36] = 255
    exif[Base.Orientation], exif[IFD.Exif] = orientation, {0x9214: (24, 24, 24, 16), Base.SubjectLocation: (12, 16)}
    Image.fromarray(image).save(path, exif=exif.tobytes(), quality=95, **options)
    return path


def face(path):
    """Its left, top, width and height, and the picture's width and height."""
    image = unblur.read(path)
    rows, columns = np.nonzero(image[..., 1] > 128)
    return np.array([columns.min(), rows.min(), np.ptp(columns) + 1, np.ptp(rows) + 1]), np.array(image.shape[1::-1])


@pytest.mark.parametrize("suffix", [".jpg", ".heic"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_regions_stay_on_the_face(tmp_path, packet, rewrite, suffix, orientation):
    result = rewrite(
        stored(tmp_path / f"a{suffix}", orientation, xmp=packet(elements="".join(REGIONS.values()))), "b.jpg"
    )
    (box, size), written = face(result), Image.open(result)

    def numbers(*names):
        found = (re.search(rf"""{name}(?:=["']|>)([\d., ]+)""", written.info["xmp"].decode())[1] for name in names)
        return np.array([float(number) for text in found for number in text.split(",")])

    centred = [*(box[:2] + box[2:] / 2), *box[2:]]
    np.testing.assert_allclose(numbers("a:x", "a:y", "a:w", "a:h") * np.tile(size, 2), centred)
    np.testing.assert_allclose(numbers("d:w", "d:h"), size)
    np.testing.assert_allclose(numbers("r:Rectangle") * np.tile(size, 2), box)
    np.testing.assert_allclose(numbers("i:rbX", "i:rbY", "i:rbW", "i:rbH"), box)
    camera = written.getexif().get_ifd(IFD.Exif)
    np.testing.assert_allclose(camera[0x9214], centred, atol=1)
    assert unblur.read(result)[camera[Base.SubjectLocation][::-1]][1] > 128


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".avif"])
@pytest.mark.parametrize(("order", "encoding"), [("<", "utf-16-le"), (">", "utf-16-be")])
def test_unicode_in_exif_is_still_in_the_files_byte_order(
    tmp_path, picture, exiftool, rewrite, suffix, order, encoding
):
    exif, text = Image.Exif(), b"UNICODE\0" + "灯台".encode(encoding)
    exif.endian, exif[IFD.Exif], exif[IFD.GPSInfo] = order, {Base.UserComment: text}, {GPS.GPSAreaInformation: text}
    Image.fromarray(picture).save(tmp_path / "a.jpg", exif=exif)
    fields = exiftool.read(rewrite(tmp_path / "a.jpg", f"b{suffix}"))
    assert fields["File:ExifByteOrder"].startswith("Big" if order == ">" else "Little")
    assert text in (tmp_path / f"b{suffix}").read_bytes()
