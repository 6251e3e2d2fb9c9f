"""The report's HTML. Every piece of text from outside passes through `escape`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from html import escape
from importlib.resources import files

from PIL import Image

from .._assessment import length
from .._files.pixels import Pixels
from .._result import Result
from .pictures import Levels, crop_boxes, data_uri, in_eight_bits, kernel_picture, preview, shown_levels, thumbnail

# The order of the sheet. "blurred" is a photo that was only checked, and would be restored.
RANKS = {"blurred": 0, "restored": 0, "no-reliable-blur": 1, "failed": 2, "skipped": 3, "already-sharp": 4}
# So many comparisons are shown before the reader asks for one.
SHOWN_AT_FIRST = 3


@dataclass(frozen=True)
class Item:
    """What the report holds of one photo. It is small, so a batch can keep it and let go of the photo."""

    verdict: str
    blur: float
    """Its length in pixels, or 0."""
    card: str
    """Its place on the sheet."""
    section: str = ""


def notice(name: str, verdict: str, remarks: str, blur: float = 0, picture: str = "") -> Item:
    """A card, which has no picture for a photo that failed or was skipped."""
    size = f" blur of {blur:.0f} px" if blur else ""
    words = escape(remarks)
    card = (
        f"<div>{picture}</div><strong>{escape(name)}</strong><span>{_badge(verdict)}{size}</span><small>{words}</small>"
    )
    return Item(verdict, blur, card)


def portrayal(name: str, verdict: str, blur: float, image: Pixels, profile: bytes | None, remarks: str) -> Item:
    """For a photo that is unchanged."""
    levels = shown_levels(image)
    picture = f'<img src="{thumbnail(in_eight_bits(image, levels), profile)}" alt="The photo, unchanged">'
    return notice(name, verdict, "; ".join(filter(None, [remarks, _stretch(image, levels)])), blur, picture)


def comparison(name: str, before: Pixels, result: Result, facts: Mapping[str, str], profile: bytes | None) -> Item:
    """For a photo that was restored."""
    levels = shown_levels(before)
    first, second = in_eight_bits(before, levels), in_eight_bits(result.image, levels)
    facts = {**facts, "display": _stretch(before, levels)}
    table = "".join(f"<dt>{escape(key)}</dt><dd>{escape(value)}</dd>" for key, value in facts.items() if value)
    crops = "".join(_crop(first, second, box, profile) for box in crop_boxes(first, second))
    section = f"""<section>
<h2>{escape(name)} {_badge("restored")}</h2>
<p>Drag across the photo to compare. The crops show where it changed most.</p><div class="overview">
<div class="photo" style="--shape: {first.width / first.height:.4f}"><img src="{preview(second, profile)}" alt="After">
<img class="before" src="{preview(first, profile)}" alt="Before">
<span class="label">Before</span><span class="label right">After</span><span class="divider"></span>
<input type="range" min="0" max="100" step="any" value="50" aria-label="Divider between before and after"></div>
<aside><dl>{table}</dl><figure><img class="kernel" src="{kernel_picture(result.kernel)}" alt="Kernel">
<figcaption>The blur that was removed</figcaption></figure></aside></div>
<div class="crops">{crops}</div></section>
"""
    picture = f'<img src="{thumbnail(second, profile)}" alt="The photo, restored">'
    return replace(notice(name, "restored", "", length(result.kernel), picture), section=section)


def _badge(verdict: str) -> str:
    return f'<span class="verdict {escape(verdict)}">{escape(verdict)}</span>'


def _stretch(image: Pixels, levels: Levels) -> str:
    return f"shown from {levels.black:.5g} to {levels.white:.5g}" if levels.is_stretched(image) else ""


def _crop(before: Image.Image, after: Image.Image, box: tuple[int, int, int, int], profile: bytes | None) -> str:
    pair = "".join(
        f'<img src="{data_uri(picture.crop(box), "png", icc_profile=profile)}" alt="{label}">'
        for label, picture in (("Crop before", before), ("Crop after", after))
    )
    return (
        f"<figure><div>{pair}</div><figcaption>Before and after at row {box[1]}, column {box[0]}</figcaption></figure>"
    )


def _worst_first(items: Mapping[str, Item]) -> list[tuple[str, Item]]:
    return sorted(items.items(), key=lambda pair: (RANKS.get(pair[1].verdict, len(RANKS)), -pair[1].blur))


def whole_page(items: Mapping[str, Item]) -> str:
    tally, cards = Counter(item.verdict for item in items.values()), []
    sections: list[str] = []
    summary = ", ".join(f"{count} {verdict}" for verdict, count in tally.items())
    for key, item in _worst_first(items):
        link = f' href="#{key}"' if item.section else ""
        facts = f'data-photo="{key}" data-verdict="{item.verdict}" data-blur="{item.blur:.1f}"'
        cards.append(f"<li {facts}><a{link}>{item.card}</a></li>\n")
        if item.section:
            later = ' class="later"' * (len(sections) >= SHOWN_AT_FIRST)
            sections.append(
                f'<article id="{key}"{later}><!--{key}-->{item.section}<a href="#">To the top</a></article>'
            )
    more = f'<p id="more"><a href="#more">Show all {len(sections)} comparisons</a></p>'
    if len(sections) > SHOWN_AT_FIRST:
        sections.insert(SHOWN_AT_FIRST, more)
    advice = " Click a restored photo to compare before and after. Sizes are height by width." * bool(sections)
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
<p>{escape(summary)}. The worst blur comes first.{advice}</p>
<ul class="sheet">
{"".join(cards)}</ul>
{"".join(sections)}<script>
addEventListener("input", ({{ target }}) => target.parentNode.style.setProperty("--split", target.value + "%"));
</script>
</body>
</html>
"""
