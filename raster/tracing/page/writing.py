"""Putting the stages page together, and writing it and its pictures."""

import base64
import html
import io
import itertools
import json
import shlex
import zlib
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from PIL import Image

from raster.errors import RasterError
from raster.formats.files import atomic_write
from raster.formats.image.images import write_image
from raster.pipeline.inspection import PIXEL
from raster.scene.scene import SAMPLE_POSITIONS, Scene
from raster.scene.values import Array
from raster.tracing.blank import explain_blank
from raster.tracing.captions import CAPTIONS
from raster.tracing.measurements import LEVEL_STEPS, WITH_MIPS
from raster.tracing.stages import FROM_OUTSIDE, ON_SCREEN, STAGES, Count, Stage, Stages

DIAGRAM_SIZE = (880, 660)  # of the pictures that are not the scene's own size
TURNS = 12  # views round each picture from outside


def write_stages(scene: Scene, source: str, page: Path | None, folder: Path | None) -> None:
    """Write the page, or each stage's PNG into a folder, or both. `source` is the name of the scene's file."""
    with Stages(scene) as stages:
        drawn = [stages.stage(name, size=DIAGRAM_SIZE) for name in STAGES]
        if page is not None:
            text = _page(stages, drawn, source)
            with atomic_write(page) as file:
                file.write(text.encode("utf-8", "replace"))
    if folder is not None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise RasterError(f"cannot make the folder {folder}: {error.strerror}") from None
        for stage in drawn:
            write_image(stage.image, folder / f"{stage.name}.png")


def _page(stages: Stages, drawn: Sequence[Stage], source: str) -> str:
    measured, stats = stages.measured, stages.measured.stats
    data = pixel_data(stages) | {"command": f"raster explain {shlex.quote(source)}"}
    data["turns"] = {name: _turned(stages, name) for name in FROM_OUTSIDE}
    totals = {
        "primitives": stats.submitted,
        "rasterized": stats.drawn - stats.missed,
        "fragments": int(measured.overdraw.sum()),
        "pixels drawn": int(measured.array("mask").sum()),
    }
    reason = explain_blank(measured.resolved, measured.frame("color"), measured.renderer.render)
    chapters = itertools.groupby(drawn, lambda stage: CAPTIONS[stage.name].chapter)
    return Template(_file("page.html")).substitute(
        name=html.escape(Path(source).name),
        totals="".join(f"<li><b>{count:,}</b>{label}</li>" for label, count in totals.items()),
        notice=f'<p class="notice">Nothing is visible: {html.escape(reason)}.</p>' if reason else "",
        contents="".join(
            f'<a href="#{stage.name}"><canvas></canvas>{CAPTIONS[stage.name].label}</a>' for stage in drawn
        ),
        stages="\n".join(f"<h2>{chapter}</h2>" + "\n".join(map(_section, members)) for chapter, members in chapters),
        data=json.dumps(data).replace("<", "\\u003c"),  # No name can end the element that holds it.
        style=_file("page.css"),
        script="\n".join(map(_file, ("pixels.js", "magnifier.js", "page.js"))),
    )


def _section(stage: Stage) -> str:
    height, width, _ = stage.image.shape
    kind = "screen" if stage.name in ON_SCREEN else "outside" if stage.name in FROM_OUTSIDE else "diagram"
    formula = CAPTIONS[stage.name].formula
    return Template(_file("stage.html")).substitute(
        name=stage.name,
        kind=kind,
        number=STAGES.index(stage.name) + 1,
        title=html.escape(stage.title),
        sentence=html.escape(stage.sentence),
        formula=f'<p class="formula">{html.escape(formula)}</p>' if formula else "",
        counts="".join(map(_count, stage.counts)),
        width=width,
        height=height,
        image=_address(stage.image, "png", compress_level=4),
    )


def _count(count: Count) -> str:
    swatch = f'<i class="swatch" style="background: rgb{count.color}"></i>' if count.color else ""
    value = f"{count.value:,}" if isinstance(count.value, int) else html.escape(count.value)
    row = '<tr class="none">' if count.value == 0 else "<tr>"
    return f"{row}<th>{swatch}{html.escape(count.label)}</th><td>{value}</td></tr>"


def _turned(stages: Stages, name: str) -> list[str]:
    """The views after the first. They are many, so they are JPEG."""
    images = (stages.stage(name, size=DIAGRAM_SIZE, turn=360 * step / TURNS).image for step in range(1, TURNS))
    return [_address(image[..., :3], "jpeg", quality=84, subsampling=0, optimize=True) for image in images]


def _address(image: Array, kind: str, **options: int) -> str:
    encoded = io.BytesIO()
    Image.fromarray(image).save(encoded, kind, **options)
    return f"data:image/{kind};base64,{base64.b64encode(encoded.getbuffer()).decode()}"


def _file(name: str) -> str:
    return (resources.files(__package__) / name).read_text(encoding="utf-8")


NO_LEVEL = 255


def pixel_data(stages: Stages) -> dict[str, Any]:
    """What the page knows about each pixel, packed for `pixels.js`."""
    measured, visible = stages.measured, stages.visible
    table, (kinds, levels) = visible.table, measured.mip_levels
    objects = measured.objects[table["draw"]].astype(np.int32)
    by_pixel = {
        "places": visible.places,
        "color": measured.array("color"),
        "depth": measured.array("depth"),
        "distance": measured.array("view_depth"),
        "weights": np.rint(measured.array("barycentric") * 255).astype(np.uint8),
        "normals": np.rint(np.nan_to_num(measured.array("normals")) * 127).astype(np.int8),
        "layers": measured.overdraw,
        "levels": np.where(kinds == WITH_MIPS, levels, NO_LEVEL).astype(np.uint8),
    }
    by_primitive = {"object": objects} | {name: table[name] for name in ("id", "part", "front", "corners", "x", "y")}
    return {
        "size": measured.scene.size,
        "samples": SAMPLE_POSITIONS[measured.scene.samples],
        "subpixels": PIXEL,
        "levelSteps": LEVEL_STEPS,
        "noLevel": NO_LEVEL,
        "start": stages.grid.pixel,
        "names": {
            number: name for number in np.unique(objects).tolist() if (name := measured.scene.nodes[number].name)
        },
        "cut": {row: corners.tolist() for row, corners in visible.cut.items()},
        "pixels": {name: _packed(array, 2) for name, array in by_pixel.items()},
        "primitives": {name: _packed(array, 1) for name, array in by_primitive.items()},
    }


def _packed(array: Array, axes: int) -> dict[str, Any]:
    """The first `axes` count the entries. All entries' first bytes go first, and so on, which compresses better."""
    stride = array.itemsize * int(np.prod(array.shape[axes:]))
    planes = np.frombuffer(array.tobytes(), np.uint8).reshape(-1, stride).T
    text = base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
    return {"type": array.dtype.name, "stride": stride, "bytes": text}
