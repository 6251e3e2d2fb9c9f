import json
import shutil
import subprocess
import zlib

import numpy as np
import pytest
import unblur


@pytest.fixture
def picture():
    """Soft colours, which every lossy format keeps well."""
    rows, columns = np.mgrid[:64, :96]
    return np.dstack([40 + rows * 3, 30 + columns * 2, 220 - rows - columns]).astype(np.uint8)


@pytest.fixture
def packet():
    """Makes XMP with a keyword and any other attributes and elements."""

    def make(attributes="", elements=""):
        return (
            '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
            '<rdf:Description rdf:about="" xmlns:dc="http://purl.org/dc/elements/1.1/" '
            f'xmlns:xmp="http://ns.adobe.com/xap/1.0/" {attributes}>{elements}'
            "<dc:subject><rdf:Bag><rdf:li>lighthouse</rdf:li></rdf:Bag></dc:subject>"
            "</rdf:Description></rdf:RDF></x:xmpmeta>"
        ).encode()

    return make


@pytest.fixture
def rewrite():
    """Reads a photo and writes it beside itself under another name."""

    def call(source, name, **options):
        if name.endswith(".heic"):
            pytest.importorskip("pillow_heif")
        unblur.write(source.with_name(name), unblur.read(source), like=source, **options)
        return source.with_name(name)

    return call


@pytest.fixture(scope="session")
def exiftool():
    """Runs ExifTool, as one process for all tests. With `read`, returns each file's fields by group and name."""
    if not shutil.which("exiftool"):
        pytest.skip("needs ExifTool")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["exiftool", "-stay_open", "True", "-@", "-"], encoding="utf-8", **pipes) as process:

        def call(*words):
            print(*words, "-execute", sep="\n", file=process.stdin, flush=True)
            return "".join(iter(lambda: process.stdout.readline() or "{ready}\n", "{ready}\n"))

        call.read = lambda path, *words: json.loads(call("-json", "-G", *words, path))[0]
        yield call
        print("-stay_open", "False", sep="\n", file=process.stdin, flush=True)


@pytest.fixture
def inserted(tmp_path, picture):
    """Writes the picture with further PNG chunks, JPEG segments or boxes, each given as its type and its body."""

    def make(name, *parts, image=picture):
        path = tmp_path / name
        unblur.write(path, image, overwrite=True)
        data = path.read_bytes()
        if path.suffix == ".png":
            new = (len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4) for kind, body in parts)
        elif path.suffix == ".jpg":
            new = (bytes([0xFF, kind]) + (len(body) + 2).to_bytes(2) + body for kind, body in parts)
        elif path.suffix == ".webp":
            new = (kind + len(body).to_bytes(4, "little") + body for kind, body in parts)
        else:
            new = ((len(body) + 8).to_bytes(4) + kind + body for kind, body in parts)
        place = {".png": 33, ".jpg": 20}.get(path.suffix, len(data))
        data = data[:place] + b"".join(new) + data[place:]
        path.write_bytes(b"RIFF" + (len(data) - 8).to_bytes(4, "little") + data[8:] if path.suffix == ".webp" else data)
        return path

    return make
