"""How a `Result` and an `Assessment` show themselves in a notebook."""

from html import escape

import numpy as np

from ._assessment import Assessment, length
from ._files.pixels import Pixels
from ._kernel import Kernel
from ._report.pictures import data_uri, in_eight_bits, kernel_picture, shown_levels, within
from ._result import Result

SIDE = 800


def result_html(result: Result) -> str:
    is_restored, picture = result.verdict == "restored", _picture(result.image)
    shown = data_uri(within(in_eight_bits(picture, shown_levels(picture)), SIDE), "jpeg", quality=90)
    facts = [
        f"<b>{escape(result.verdict)}</b>",
        f"{'×'.join(map(str, result.image.shape))} {result.image.dtype}",
        *([f"blur of {length(result.kernel):.0f} px"] if is_restored else []),
        f"noise {result.noise:.2%}",
    ]
    kernel = _kernel(result.field or result.kernel) if is_restored else ""
    return f'<div><p>{", ".join(facts)}</p><img src="{shown}" alt="The image" style="max-width: 100%"> {kernel}</div>'


def assessment_html(assessment: Assessment) -> str:
    rows = "".join(
        f"<tr><td>{_kernel(each.kernel)}</td><td>{escape(each.kind)}</td><td>{length(each.kernel):.0f} px</td>"
        f"<td>{each.gain:+.1f} dB</td></tr>"
        for each in assessment.candidates
    )
    heads = "".join(f"<th>{name}</th>" for name in ("Kernel", "Kind", "Length", "Predicted gain"))
    table = f"<table><tr>{heads}</tr>{rows}</table>" if rows else ""
    return f"<div><p><b>{escape(assessment.verdict)}</b>, blur of {assessment.blur_size:.0f} px</p>{table}</div>"


def _picture(image: Pixels) -> Pixels:
    """Of a stack, or of channels that are no colours, the first."""
    while image.ndim > 3:
        image = image[0]
    if image.shape[2:] == (1,) or image.shape[2:] > (4,):
        image = np.take(image, 0, axis=int(np.argmin(image.shape)))
    return image if image.dtype.name in ("uint8", "uint16") else image.astype(np.float32, copy=False)


def _kernel(kernel: Kernel) -> str:
    style = "height: 96px; image-rendering: pixelated; vertical-align: top"
    return f'<img src="{kernel_picture(kernel)}" alt="The kernel" style="{style}">'
