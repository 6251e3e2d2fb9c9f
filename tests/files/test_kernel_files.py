"""Kernels as arrays, pictures and tables."""

import struct
import zipfile

import numpy as np
import pytest
import unblur
from PIL import Image

KERNEL = np.random.default_rng(0).random((4, 5))
CHROMATIC = np.random.default_rng(1).random((4, 5, 3))
FIELD = unblur.KernelField(np.random.default_rng(2).random((2, 3, 4, 5)))
TABLE = [[0, 0.125, 0.25], [0.5, 0.125, 0]]


@pytest.mark.parametrize(
    ("suffix", "kernel"),
    [
        *((suffix, kernel) for suffix in (".npy", ".npz") for kernel in (KERNEL, CHROMATIC)),
        *((suffix, kernel) for suffix in (".txt", ".CSV", ".tsv") for kernel in (KERNEL, KERNEL[:1], KERNEL[:, :1])),
    ],
)
def test_numbers_come_back_exactly(tmp_path, suffix, kernel):
    unblur.save_kernel(tmp_path / f"k{suffix}", kernel)
    np.testing.assert_array_equal(unblur.load_kernel(tmp_path / f"k{suffix}"), kernel, strict=True)


def test_a_field_comes_back_exactly(tmp_path):
    unblur.save_kernel(tmp_path / "k.npz", FIELD)
    assert unblur.load_kernel(tmp_path / "k.npz") == FIELD


def write_archive(path, version):
    """An archive spelled out byte by byte. Files like this exist, so for version 1 it must never be edited."""

    def npy(descr, shape, data):
        header = f"{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}".ljust(117) + "\n"
        return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(header)) + header.encode() + data

    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("format_version.npy", npy("<i8", (), struct.pack("<q", version)))
        archive.writestr("kernel.npy", npy("<f8", (1, 2, 1, 2), struct.pack("<4d", 0.25, 0.75, 1, 0)))


def test_version_1_opens(tmp_path):
    write_archive(tmp_path / "k.npz", 1)
    assert unblur.load_kernel(tmp_path / "k.npz").kernels.tolist() == [[[[0.25, 0.75]], [[1, 0]]]]


def test_a_later_version_is_refused(tmp_path):
    write_archive(tmp_path / "k.npz", 2)
    with pytest.raises(ValueError, match=r"version 2.*upgrade"):
        unblur.load_kernel(tmp_path / "k.npz")


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("kernel", [KERNEL, CHROMATIC])
def test_pictures_come_back_normalised(tmp_path, suffix, kernel):
    unblur.save_kernel(tmp_path / f"k{suffix}", kernel)
    np.testing.assert_allclose(unblur.load_kernel(tmp_path / f"k{suffix}"), kernel / kernel.sum((0, 1)), atol=1e-5)


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGB", "RGBA"])
def test_a_grey_picture_is_one_kernel_in_any_mode(tmp_path, mode):
    Image.fromarray(np.uint8(np.multiply(TABLE, 400))).convert(mode).save(tmp_path / "k.png")
    np.testing.assert_allclose(unblur.load_kernel(tmp_path / "k.png"), TABLE)


@pytest.mark.parametrize(
    "text",
    [
        "   0.0000000e+00   1.2500000e-01   2.5000000e-01\n   5.0000000e-01   1.2500000e-01   0.0000000e+00\n",
        "# name: k\n# rows: 2\n 0 0.125 0.25\n 0.5 0.125 0\n\n\n",
        "0, .125, .25\r0.5, .125, 0",
        "0;0,125;0,25\r\n0,5;1,25E-01;0\r\n;;\r\n",
        "sep=;\n0;0.125;0.25;\n0.5;0.125;0;\n",
        '0,"0,125","0,25"\n"0,5","0,125",0\n',
        "0\t0,125\t0,25\n0,5\t0,125\t0\n",
        "0 0,125 0,25\n0,5 0,125 0\n",
        "Shake of 3 May; à la main,,\nleft,middle,right\n0,0.125,0.25\n0.5,0.125,0\n",
        ",0,1,2\n0,0,0.125,0.25\n1,0.5,0.125,0\n",
        '"","V1","V2","V3"\n"1",0,0.125,0.25\n"2",0.5,0.125,0\n',
        ",,,\n,0,0.125,0.25\n,0.5,0.125,0\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*column is empty")
def test_tables_as_programs_save_them(tmp_path, text, encoding):
    (tmp_path / "k.csv").write_bytes(text.encode(encoding))
    assert unblur.load_kernel(tmp_path / "k.csv").tolist() == TABLE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("just some words\n", "no rows of numbers"),
        ("1,2,3\n4,5\n", "line 2 has 2 numbers"),
        ("a,b,c\n1,2,\n4,5,\n", "line 2, column 3: the column has a name"),
        ("1,,3\n4,5,6\n", "line 1, column 2"),
        ("1,x,3\n4,5,6\n", "line 1, column 2"),
        ("#DIV/0!,2,3\n4,5,6\n", "line 1, column 1"),
        ("0,25\n0,5\n0,25\n", "one number or two"),
        ("1,000;2.5\n", "comma"),
        ("0,1,2\n0.1,0.2,0.1\n", "column numbers"),
        ("0 0\n0 0\n", "all zero"),
        ("1 nan\n", "NaN"),
        ("1 " * 512, "limit"),
        ("MATLAB 5.0 MAT-file", "writematrix"),
    ],
)
def test_bad_tables(tmp_path, text, cause):
    (tmp_path / "k.txt").write_text(text)
    with pytest.raises(ValueError, match=rf"k\.txt: .*{cause}"):
        unblur.load_kernel(tmp_path / "k.txt")


@pytest.mark.parametrize("text", ["0,5 1,5\n2 3", "0,5;1,5\n2;3", "0.5, 1.5\n2, 3", "0,5\t1,5\n2\t3", "0.5|1.5\n2|3"])
def test_two_columns_are_told_from_decimal_commas(tmp_path, text):
    (tmp_path / "k.txt").write_text(text)
    assert unblur.load_kernel(tmp_path / "k.txt").tolist() == [[0.5, 1.5], [2, 3]]


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "k.npy", np.array([[1, None]]), allow_pickle=True)
    with pytest.raises(ValueError, match="pickled"):
        unblur.load_kernel(tmp_path / "k.npy")


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    with open(tmp_path / "k.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)})
    with pytest.raises(ValueError, match="511"):
        unblur.load_kernel(tmp_path / "k.npy")


@pytest.mark.parametrize(
    ("name", "kernel", "cause"),
    [("k.npy", FIELD, r"\.npz"), ("k.csv", CHROMATIC, r"\.npy"), ("k.jpg", KERNEL, r"\.png"), ("k.npy", [[0]], "zero")],
)
def test_what_cannot_be_saved(tmp_path, name, kernel, cause):
    with pytest.raises(ValueError, match=cause):
        unblur.save_kernel(tmp_path / name, kernel)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "side"), [("1,2,\n3,4,\n", "last"), ("1\t2\t\n3\t4\t\n", "last"), (";1;2\n;3;4\n", "first")]
)
def test_an_empty_column_is_not_dropped_in_silence(tmp_path, text, side):
    (tmp_path / "k.csv").write_text(text)
    with pytest.warns(UserWarning, match=rf"k\.csv: the {side} column is empty"):
        assert unblur.load_kernel(tmp_path / "k.csv").tolist() == [[1, 2], [3, 4]]
