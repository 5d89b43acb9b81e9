"""Contact sheets: a batch's pictures side by side, small and labelled, on as many pages as it takes."""

import contextlib
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from raster.batch.inputs import Input
from raster.batch.job import Job
from raster.batch.labels import fit_label, length_of
from raster.batch.records import record_path
from raster.formats.image.images import WRITABLE, read_image, write_image

COLUMNS, ROWS = 8, 12
SIDE, LABEL, BASELINE, GAP = 160, 18, 13, 6  # pixels
PAPER, INK = (236, 238, 241, 255), (30, 33, 40, 255)
_NAME = re.compile(r"contact-sheet(-\d+)?\.png")


def write_sheets(job: Job, inputs: Sequence[Input]) -> list[str]:
    """Returns the files' names. With more views than fit, each input shows some at even steps, a row at the least."""
    count = job.options.views
    shown = min(count, COLUMNS * max(1, ROWS // max(len(inputs), 1)))
    cells = [(input, step * count // shown) for input in inputs for step in range(shown)]
    names: list[str] = []
    for start in range(0, len(cells), COLUMNS * ROWS):
        names.append(f"contact-sheet-{len(names) + 1}.png" if names else "contact-sheet.png")
        write_image(np.asarray(_page(job, cells[start : start + COLUMNS * ROWS])), job.folder / names[-1])
    return names


def remove_sheets(folder: Path, listed: object, keep: list[str]) -> None:
    """Remove the sheets that an earlier manifest `listed`, except those to `keep`."""
    for name in map(str, listed if isinstance(listed, list) else []):
        if _NAME.fullmatch(name) and name not in keep:
            with contextlib.suppress(OSError):
                (folder / name).unlink()


def _page(job: Job, cells: list[tuple[Input, int]]) -> Image.Image:
    thumbnails = [_thumbnail(job, input, view) for input, view in cells]
    tallest = max(thumbnail.height for thumbnail in thumbnails)
    across, down = SIDE + GAP, tallest + LABEL + GAP
    size = GAP + across * min(len(cells), COLUMNS), GAP + down * -(-len(cells) // COLUMNS)
    page = Image.new("RGBA", size, PAPER)
    pen = ImageDraw.Draw(page)
    for index, ((input, view), thumbnail) in enumerate(zip(cells, thumbnails, strict=True)):
        x, y = GAP + index % COLUMNS * across, GAP + index // COLUMNS * down
        page.alpha_composite(thumbnail, (x + (SIDE - thumbnail.width) // 2, y + (tallest - thumbnail.height) // 2))
        label = fit_label(f"{input.name}  {view}" if job.options.views > 1 else input.name, SIDE)
        left = x + (SIDE - length_of(label)) // 2
        for text, font in label:
            pen.text((left, y + tallest + BASELINE), text, INK, font, anchor="ls")
            left += font.getlength(text)
    return page


def _thumbnail(job: Job, input: Input, view: int) -> Image.Image:
    _, files = job.options.plan(record_path(job, input.name, view))
    image = Image.fromarray(read_image(next(path for path in files if path.suffix in WRITABLE)))
    image.thumbnail((SIDE, SIDE))
    return image
