"""The report's page. Its pictures, style and script are embedded."""

import base64
import hashlib
import io
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources
from string import Template
from typing import Any

from PIL import Image

from raster.diff import summary
from raster.diff.causes import CAUSES, THRESHOLD_CAUSES
from raster.diff.report.pictures import CAUSE_COLORS, difference_picture
from raster.diff.result import Result
from raster.errors import RasterError
from raster.scene.values import Array


def page(
    outcomes: Sequence[tuple[str, Result | RasterError]], preface: Sequence[str], captions: Mapping[str, Sequence[str]]
) -> str:
    sections = []
    for number, (name, result) in enumerate(outcomes):
        if isinstance(result, RasterError):
            heading = f'<h2>{escape(name)}</h2><p class="verdict different">error: {escape(str(result))}</p>'
            sections.append(f'<section id="input-{number}">{heading}{_notes(captions.get(name, ()))}</section>')
            continue
        sections.append(_section(f"input-{number}", name, result, captions.get(name, ())))
        for place, each in enumerate(result.passes, 1):
            if not each.ok:
                sections.append(_section(f"input-{number}-pass-{place}", f"{name}, pass {place}", each))
    script = _packaged("page.js")
    return Template(_packaged("page.html")).substitute(
        title=escape(outcomes[0][0] if len(outcomes) == 1 else f"{len(outcomes)} comparisons"),
        style=_packaged("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        overview=_notes(preface) + (_overview(outcomes) if len(outcomes) > 1 else ""),
        sections="\n".join(sections),
    )


def notebook_html(result: Result) -> str:
    """The summary and three pictures. It has no script, since notebooks that are not trusted would drop it."""
    pictures = {"reference": result.reference, "observed": result.observed, "causes": difference_picture(result)}
    figures = "".join(
        f'<figure style="margin:0;flex:0 1 320px"><img alt="{name}" src="{_data_url(picture)}" '
        f'style="width:100%;image-rendering:pixelated"><figcaption>{name}</figcaption></figure>'
        for name, picture in pictures.items()
    )
    legend = " ".join(f"{_swatch(CAUSE_COLORS[cause])} {cause}" for cause, count in result.counts.items() if count)
    return f'<pre>{escape(str(result))}</pre><div style="display:flex;gap:8px">{figures}</div><p>{legend}</p>'


def _overview(outcomes: Sequence[tuple[str, Result | RasterError]]) -> str:
    header, *rows = summary.overview(outcomes)
    body = (
        [
            f'<a href="#input-{number}">{escape(str(name))}</a>',
            f'<span class="{"alike" if verdict == "alike" else "different"}">{verdict}</span>',
            *(f"{count:,}" if isinstance(count, int) else "" for count in counts),
        ]
        for number, (name, verdict, *counts) in enumerate(rows)
    )
    return f'<table class="overview">{_row(map(str, header), "th")}{"".join(map(_row, body))}</table>'


def _notes(lines: Iterable[str]) -> str:
    return "".join(f'<p class="note">{escape(line)}</p>' for line in lines)


def _section(anchor: str, name: str, result: Result, caption: Sequence[str] = ()) -> str:
    meanings = CAUSES if result.mode == "explain" else THRESHOLD_CAUSES
    statistics = summary.statistics(result)
    notes = [f"Likely bug: {result.hint}"] if result.hint else []
    notes += [f"Pass {number} is {summary.headline(each)}" for number, each in enumerate(result.passes, 1)]
    notes += [*summary.subject_notes(result), *summary.tolerance_notes(result)]
    return Template(_packaged("section.html")).substitute(
        anchor=anchor,
        name=escape(name),
        verdict=summary.verdict(result),
        headline=summary.headline(result),
        notes=_notes([*caption, *notes]),
        figures="".join(f"<div><dt>{key}</dt><dd>{text}</dd></div>" for key, text in statistics.items()),
        legend="".join(
            f'<tr data-cause="{cause}" data-color="{",".join(map(str, CAUSE_COLORS[cause]))}" data-count="{count}">'
            f"<td>{_swatch(CAUSE_COLORS[cause])} {cause}</td><td>{count:,}</td><td>{meanings[cause]}</td></tr>"
            for cause, count in result.counts.items()
        ),
        worst="".join(map(_worst_row, result.worst)),
        width=result.causes.shape[1],
        height=result.causes.shape[0],
        data="".join(
            f'<img hidden alt="" data-layer="{layer}" src="{_data_url(picture)}">'
            for layer, picture in _layers(result).items()
        ),
    )


def _layers(result: Result) -> dict[str, Array]:
    """Opaque pictures that hold the data. A canvas multiplies colours by alpha, and so would change their values."""
    layers = {"reference": result.reference[..., :3], "observed": result.observed[..., :3], "causes": result.causes}
    return layers | {"referenceAlpha": result.reference[..., 3], "observedAlpha": result.observed[..., 3]}


def _worst_row(pixel: Mapping[str, Any]) -> str:
    x, y, cause = pixel["x"], pixel["y"], pixel["cause"]
    place = f'<button data-x="{x}" data-y="{y}"{" data-fails" * (cause == "unexplained")}>{x}, {y}</button>'
    sides = [_side(pixel["reference"]), _side(pixel["observed"])]
    return _row([place, f"{_swatch(CAUSE_COLORS[cause])} {cause}", str(pixel["error"]), *sides])


def _side(side: Mapping[str, Any]) -> str:
    details = [summary.origin(side)] if "object" in side else []
    details += [f"depth {summary.depth_text(side)}"] if "depth" in side else []
    color = ", ".join(map(str, side["color"]))
    return f"{_swatch(side['color'][:3])} {color} <small>{escape(', '.join(details))}</small>"


def _row(cells: Iterable[str], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _swatch(color: Sequence[int]) -> str:
    style = "display:inline-block;width:.8em;height:.8em;border:1px solid #888"
    return f'<span style="{style};background:#{bytes(color).hex()}"></span>'


def _data_url(picture: Array) -> str:
    png = io.BytesIO()
    Image.fromarray(picture).save(png, "PNG", compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(png.getbuffer()).decode()}"


def _packaged(name: str) -> str:
    return resources.files("raster.diff.report").joinpath(name).read_text(encoding="utf-8")
