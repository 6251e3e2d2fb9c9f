"""Saving and loading kernels."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike, NDArray

from .._kernel import NO_VOLUMES, Kernel, KernelField, checked_kernel
from .._limits import MAX_GRID, MAX_KERNEL
from .._psf import Exact, has_noisy_border, looks_measured, mended
from .access import Origin
from .disk import PathLike, Unusable, as_path, naming, reading, writing
from .formats import sniff
from .kernel_text import parsed_table
from .photos import codec, upright_pixels, write_with
from .pixels import checked_image, full_scale, has_alpha, without_alpha

if TYPE_CHECKING:
    from .metadata import Source

# Version 1 of .npz: the integer `format_version`, and `kernel`, which is a field if it has four dimensions.
# A change that an older unblur would misread takes a new number, and every earlier number must stay readable.
FORMAT_VERSION = 1
DELIMITERS = {".txt": " ", ".csv": ",", ".tsv": "\t"}
PICTURE_SUFFIXES = (".png", ".tif", ".tiff")
LONGEST_TEXT = 64 * 2**20
# By this, a saved kernel is told from a measurement, such as a lamp's trail that was cut out of a photo.
SOFTWARE_TAG, SIGNATURE = 305, "unblur kernel"


def save_kernel(path: PathLike, kernel: ArrayLike | KernelField, *, overwrite: bool = False) -> None:
    """Write a kernel in the format that the extension names.

    `.npy` holds an array exactly, and `.npz` an array or a `KernelField`. `.txt`, `.csv` and `.tsv` hold one (h, w)
    kernel exactly. `.png` (16-bit) and `.tif` (float) are pictures with the largest value at white.
    An existing file is replaced only with `overwrite=True`.
    """
    write_kernel(as_path(path), kernel, made_from=(), overwrite=overwrite)


def write_kernel(
    target: Path,
    kernel: ArrayLike | KernelField,
    *,
    made_from: Iterable[Origin],
    overwrite: bool,
    besides: Mapping[str, Any] = {},
) -> None:
    """`besides` are further arrays for an `.npz`."""
    checked = checked_kernel(kernel)
    values = checked.kernels if isinstance(checked, KernelField) else np.asarray(kernel, np.float64)
    check_kernel_name(target, field=values.ndim == 4, chromatic=values.ndim == 3)
    suffix = target.suffix.lower()
    if suffix in PICTURE_SUFFIXES:
        if values.shape[2:] not in ((), (1,), (3,)):
            raise ValueError(f"{target}: a picture cannot hold kernels for {values.shape[2]} channels; use .npy")
        from .metadata import Metadata

        picture = checked_image((values / values.max(axis=(0, 1))).astype(np.float32))
        signed = Metadata(tags={SOFTWARE_TAG: SIGNATURE})
        write_with(target, picture, signed, compression=None, made_from=made_from, dated_as=None, overwrite=overwrite)
        return
    with writing(target, overwrite=overwrite, made_from=made_from) as stream:
        if suffix == ".npz":
            np.savez_compressed(stream, format_version=FORMAT_VERSION, kernel=values, **besides)
        elif suffix == ".npy":
            np.save(stream, values, allow_pickle=False)
            stream.write(SIGNATURE.encode() * looks_measured(values))  # NumPy reads no further than the array
        else:
            stream.write(_table(values, DELIMITERS[suffix]))


def _table(values: NDArray[Any], delimiter: str) -> bytes:
    np.savetxt(text := io.BytesIO(), values, fmt="%.17g", delimiter=delimiter)
    return text.getvalue()


def check_kernel_name(path: Path, *, field: bool, chromatic: bool) -> None:
    """Raise unless the extension names a format that can hold such a kernel."""
    if field:
        what, suffixes = "a kernel field", [".npz"]
    elif chromatic:
        what, suffixes = "a kernel for each channel", [".npy", ".npz", *PICTURE_SUFFIXES]
    else:
        what, suffixes = "a kernel", [".npy", ".npz", *PICTURE_SUFFIXES, *DELIMITERS]
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path}: to hold {what}, the name must end in {' or '.join(suffixes)}")


def load_kernel(path: PathLike) -> Kernel:
    """The kernel in a `.npy` or `.npz` file, a picture, or a table of numbers as text or CSV, told by its content.

    Numbers come back as they were saved, as float64. A picture is scaled to sum to one; if its colour channels differ,
    the result has a kernel for each. One that was cut out of a photo loses its background, with a warning. What
    `save_kernel` wrote is never altered, here or by `deconvolve`. No file is ever unpickled.
    """
    file = as_path(path)
    with reading(file) as stream:
        start = stream.read(8)
        stream.seek(0)
        kind, warning, is_saved = None, None, False
        if start.startswith(npy.MAGIC_PREFIX):
            values = read_array(stream)
            if values.ndim == 4:
                raise Unusable("its array has four dimensions; if it is a field, pass the array to KernelField")
            is_saved = stream.read(len(SIGNATURE)) == SIGNATURE.encode() or _is_finished(values)
        elif start.startswith(b"PK"):
            values, is_saved = _archive(stream)
        elif start.startswith(b"MATLAB "):
            raise Unusable("MAT files are not supported; in MATLAB, use writematrix(kernel, 'kernel.csv')")
        elif kind := sniff(stream):
            values, is_saved = _picture(codec(kind).open_photo(stream))
        elif len(text := stream.read(LONGEST_TEXT + 1)) > LONGEST_TEXT:
            raise Unusable("not a kernel: it is no array or picture, and too long to be a table")
        else:
            values, warning = parsed_table(text)
            is_ours = text in (_table(values, delimiter) for delimiter in DELIMITERS.values())
            is_saved = is_ours and bool((values % 1).any())  # any program writes counts as we do
    with naming(file):
        try:
            if kind and not is_saved:
                values, warning = _cut_out(values)
            checked = KernelField(values) if values.ndim == 4 else checked_kernel(values)
        except (ValueError, TypeError) as error:
            raise Unusable(error) from None
    if warning:
        warnings.warn(f"{file}: {warning}", stacklevel=2)
    if isinstance(checked, KernelField):
        return checked
    taps = checked if kind else values.astype(np.float64)
    return taps.view(Exact) if is_saved and looks_measured(taps) else taps


def _is_finished(values: NDArray[Any]) -> bool:
    """Whether it is like the arrays that releases have saved with no signature: normalised, and with no noise."""
    is_normalised = values.ndim in (2, 3) and values.size and np.allclose(values.sum(axis=(0, 1)), 1, rtol=1e-9, atol=0)
    return bool(is_normalised) and not has_noisy_border(values)


def _cut_out(picture: NDArray[Any]) -> tuple[NDArray[Any], str]:
    """A lamp has a colour, but its path has none."""
    trail, remark = mended(np.atleast_3d(picture).mean(axis=2))
    return trail if remark else picture, remark


def read_array(stream: IO[bytes], largest: tuple[int, ...] = ()) -> NDArray[Any]:
    """One array in NumPy's format, refused from its header if it is larger than `largest`, or else than a kernel."""
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.kind not in "buif":
        raise Unusable(f"it holds {'pickled objects, which are never loaded' if dtype.hasobject else dtype}, not reals")
    square = (MAX_KERNEL, MAX_KERNEL)
    largest = largest or ((MAX_GRID, MAX_GRID, *square) if len(shape) == 4 else (*square, 4))
    if any(size > limit for size, limit in zip(shape, largest, strict=False)) or math.prod(shape) > math.prod(largest):
        hint = f", and {NO_VOLUMES}" if len(shape) == 3 and shape[2] > 4 else ""
        raise Unusable(f"its shape is {shape}; the limit is {largest[: len(shape)]}{hint}")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _archive(stream: IO[bytes]) -> tuple[NDArray[Any], bool]:
    """Its kernel, and whether unblur saved it."""
    with zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
        if "format_version.npy" in names:
            with archive.open("format_version.npy") as member:
                version = read_array(member).item()
            if version != FORMAT_VERSION:
                raise Unusable(f"it has format version {version}, and this unblur reads {FORMAT_VERSION}; upgrade it")
        elif "xl/workbook.xml" in names or "content.xml" in names:
            raise Unusable("it is a spreadsheet; save the sheet as CSV")
        if "kernel.npy" in names:
            names = ["kernel.npy"]
        if len(names) != 1 or not names[0].endswith(".npy"):
            raise Unusable(f"expected one array, or one named 'kernel', but it holds {names}")
        with archive.open(names[0]) as member:
            return read_array(member), "format_version.npy" in archive.namelist()


def _picture(source: "Source") -> tuple[NDArray[Any], bool]:
    """And whether it is a saved kernel: signed, or scaled as programs do, with one peak at white and no noise."""
    if source.stack:
        raise Unusable(f"it is a stack of {source.stack.count} planes, but {NO_VOLUMES}")
    rows, columns = source.metadata.size or (0, 0)
    if max(rows, columns) > MAX_KERNEL:
        raise Unusable(f"it is {columns}×{rows} pixels; a kernel is at most {MAX_KERNEL} a side")
    image = upright_pixels(source)
    values = np.atleast_3d(without_alpha(image)).astype(np.float64)
    if has_alpha(image):
        values *= image[..., -1:] / full_scale(image)
    is_scaled = ((image == full_scale(image)).sum(axis=(0, 1)) == 1).all() and image.max() == full_scale(image)
    is_saved = source.metadata.tags.get(SOFTWARE_TAG) == SIGNATURE or (is_scaled and not has_noisy_border(values))
    return values[..., 0] if (values == values[..., :1]).all() else values, bool(is_saved)
