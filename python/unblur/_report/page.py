"""The report's HTML. Every piece of text from outside passes through `escape`."""

from collections.abc import Iterable, Mapping
from html import escape
from importlib.resources import files

from PIL import Image

from .._files.pixels import Pixels
from .._result import Result
from .pictures import crop_boxes, data_uri, kernel_picture, preview, viewable

EXPLANATIONS = {
    "restored": "Drag across the photo to compare. The crops show where it changed most.",
    "already-sharp": "No camera shake was found, so the photo is unchanged.",
    "no-reliable-blur": "No kernel explained the blur well enough to be trusted, so the photo is unchanged.",
}


def comparison(name: str, before: Pixels, result: Result, facts: Mapping[str, str], profile: bytes | None) -> str:
    """The section for one photo. It is small, so a batch can keep it and let go of the photo."""
    first, second = viewable(before, result.image)
    table = "".join(f"<dt>{escape(key)}</dt><dd>{escape(value)}</dd>" for key, value in facts.items() if value)
    if result.verdict == "restored":
        photo = f"""<img src="{preview(second, profile)}" alt="After">
<img class="before" src="{preview(first, profile)}" alt="Before">
<span class="label">Before</span><span class="label right">After</span><span class="divider"></span>
<input type="range" min="0" max="100" step="any" value="50" aria-label="Divider between before and after">"""
        kernel = f"""<figure><img class="kernel" src="{kernel_picture(result.kernel)}" alt="Kernel">
<figcaption>The blur that was removed</figcaption></figure>"""
        crops = "".join(_crop(first, second, box, profile) for box in crop_boxes(first, second))
    else:
        photo, kernel, crops = f'<img src="{preview(first, profile)}" alt="The photo, unchanged">', "", ""
    body = f"""<div class="overview">
<div class="photo" style="--shape: {first.width / first.height:.4f}">{photo}</div>
<aside><dl>{table}</dl>{kernel}</aside></div>
<div class="crops">{crops}</div>"""
    return notice(name, result.verdict, EXPLANATIONS[result.verdict], body)


def notice(name: str, verdict: str, explanation: str, body: str = "") -> str:
    """A section with a heading and a sentence, which is all there is for a photo that failed or was skipped."""
    return f"""<section>
<h2>{escape(name)} <span class="verdict {escape(verdict)}">{escape(verdict)}</span></h2>
<p>{escape(explanation)}</p>{body}</section>
"""


def _crop(before: Image.Image, after: Image.Image, box: tuple[int, int, int, int], profile: bytes | None) -> str:
    pair = "".join(
        f'<img src="{data_uri(picture.crop(box), "png", icc_profile=profile)}" alt="{label}">'
        for label, picture in (("Crop before", before), ("Crop after", after))
    )
    return (
        f"<figure><div>{pair}</div><figcaption>Before and after at row {box[1]}, column {box[0]}</figcaption></figure>"
    )


def whole_page(summary: str, sections: Iterable[str]) -> str:
    style = files(__package__).joinpath("style.css").read_text("utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>unblur report</title>
<link rel="icon" href="data:,">
<style>{style}</style>
</head>
<body>
<h1>unblur report</h1>
<p>{escape(summary)}. Sizes are height by width.</p>
{"".join(sections)}<script>
addEventListener("input", ({{ target }}) => target.parentNode.style.setProperty("--split", target.value + "%"));
</script>
</body>
</html>
"""
