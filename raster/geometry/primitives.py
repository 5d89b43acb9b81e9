"""Lists, strips, loops and fans as separate primitives (OpenGL 3.3, sections 2.6.1 and 2.18)."""

import numpy as np

from raster.scene import values
from raster.scene.mesh import MODES, Mesh, restart_index
from raster.scene.values import Array


def assemble(mesh: Mesh, provoking_vertex: str = "last") -> Array:
    """The vertex numbers of each primitive, in drawing order: (P, 1), (P, 2) or (P, 3) int32, read-only.

    A row's number is the primitive's id. Triangles keep their winding, and the provoking vertex is in the last
    column, or in the first.
    """
    return _assemble(mesh, provoking_vertex == "first" and mesh.mode in ("triangle_strip", "triangle_fan"))


@values.derived
def _assemble(mesh: Mesh, provoking_first: bool) -> Array:
    corners = MODES[mesh.mode]
    indices = np.arange(len(mesh.positions), dtype=np.int32) if mesh.indices is None else mesh.indices
    is_restart = indices == restart_index(indices)
    if mesh.mode in ("points", "lines", "triangles") and not is_restart.any():
        return values.frozen(indices, np.int32).reshape(-1, corners)

    # For each entry of the index buffer: where its run begins, and its place in that run.
    entry = np.arange(len(indices))
    start = np.maximum.accumulate(np.where(is_restart, entry + 1, 0))
    place = entry - start
    # A primitive is made by the entry that completes it.
    if mesh.mode in ("points", "lines", "triangles"):
        last = entry[~is_restart & (place % corners == corners - 1)]
        rows = last[:, None] + np.arange(1 - corners, 1)
    elif mesh.mode == "line_loop":
        ends_run = np.append(is_restart[1:], True)[: len(indices)]
        rows = np.column_stack([entry, np.where(ends_run, start, entry + 1)])[~is_restart & ~(ends_run & (place == 0))]
    else:
        last = entry[place >= corners - 1]
        rows = last[:, None] + np.arange(1 - corners, 1)
        if mesh.mode == "triangle_fan":
            rows[:, 0] = start[last]
            rows = np.roll(rows, -1, axis=1) if provoking_first else rows
        elif mesh.mode == "triangle_strip":
            odd = place[last] % 2 == 1
            rows[odd] = rows[odd][:, [0, 2, 1] if provoking_first else [1, 0, 2]]
    return values.frozen(indices[rows], np.int32)
