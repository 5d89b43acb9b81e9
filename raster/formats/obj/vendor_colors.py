"""Vertex colours that some programs list apart from the vertices: ZBrush's `#MRGB` comments, and `vc` statements."""

import re
from pathlib import Path

import numpy as np

from raster.formats.mesh.appearance import display_colors
from raster.formats.obj.statements import Chunk
from raster.formats.parsing.errors import warn
from raster.scene.values import Array

_MRGB = re.compile(rb"#MRGB[ \t]+((?:[0-9a-fA-F]{8})+)")  # four bytes for each vertex: a mask, then the colour


def vendor_colors(text: bytes, chunks: list[Chunk], path: Path) -> Array | None:
    """(N, 3), a colour for each vertex in order, if the file has such a list."""
    colors, full = np.concatenate([chunk.listed_colors for chunk in chunks]), None
    # A search for one byte is far faster than for a pattern, and most files have comments only at their start.
    last = text.rfind(b"#")
    if digits := b"".join(_MRGB.findall(text, 0, max(text.find(b"\n", last), 0) or len(text)) if last >= 0 else ()):
        colors, full = np.frombuffer(bytes.fromhex(digits.decode()), np.uint8).reshape(-1, 4)[:, 1:], 255
    count = sum(len(chunk.pools[0]) for chunk in chunks)
    if 0 < len(colors) != count:
        warn(path, f"the list of vertex colours is left out: it has {len(colors):,} for {count:,} vertices")
    return display_colors(colors, full) if 0 < len(colors) == count else None
