"""The cases as plain JSON, for renderers in other languages. Every value is spelled out; there are no defaults."""

import dataclasses
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from raster.conformance.case import Case
from raster.conformance.cases import select
from raster.conformance.features import features_of, matrix_of
from raster.conformance.probes import PROBES
from raster.formats.files import PathLike, atomic_write
from raster.scene.scene import Node, Scene
from raster.scene.state import State, blend_functions, blend_of, window_rectangle
from raster.scene.texture import Texture, mip_chain, wraps_of

FORMAT = "rastertwin-conformance"
VERSION = 1
_PLAIN_STATE = (
    "cull", "front_face", "polygon_mode", "polygon_offset", "point_size", "line_width", "provoking_vertex",
    "depth_test", "depth_write", "color_mask",
)  # fmt: skip


def export_cases(path: PathLike, *, only: str | Iterable[str] | None = None) -> None:
    """Write the conformance suite as one JSON file. `only` is as in `conform`, and the probes are always included."""
    cases = {case.name: case for case in (*PROBES, *select(only))}.values()
    lines = ",\n".join(json.dumps(described(case) | _scene(case.scene), allow_nan=False) for case in cases)
    with atomic_write(path) as file:
        file.write(f'{{"format": "{FORMAT}", "version": {VERSION}, "cases": [\n{lines}\n]}}\n'.encode())


def described(case: Case) -> dict[str, Any]:
    """What a list of cases says about one."""
    return {"name": case.name, "rule": case.rule, "section": case.section, "features": list(features_of(case.scene))}


def _scene(scene: Scene) -> dict[str, Any]:
    return {
        "width": scene.size[0],
        "height": scene.size[1],
        "samples": scene.samples,
        "clear_color": scene.background,
        "clear_depth": scene.clear_depth,
        "clear_stencil": scene.clear_stencil,
        "draws": [_draw(scene, node) for node in scene.nodes],
    }


def _draw(scene: Scene, node: Node) -> dict[str, Any]:
    """Each float32 is written as the double that equals it, so a reader of either width gets the same number."""
    mesh, texture, state = node.mesh, node.material.texture, node.state
    buffers = {"positions": mesh.positions, "colors": mesh.colors, "uvs": mesh.uvs, "indices": mesh.indices}
    return {
        "mode": mesh.mode,
        "matrix": matrix_of(scene, node).astype(np.float32).tolist(),
        **{name: None if array is None else array.tolist() for name, array in buffers.items()},
        "interpolation": node.material.interpolation,
        "texture": _texture(texture) if isinstance(texture, Texture) else None,
        "viewport": window_rectangle(state.viewport, scene.size),
        "scissor": window_rectangle(state.scissor, scene.size),
        **{name: getattr(state, name) for name in _PLAIN_STATE},
        "stencil": None if state.stencil is None else dataclasses.asdict(state.stencil),
        "blend": _blend(state),
    }


def _texture(texture: Texture) -> dict[str, Any]:
    levels = [level[::-1].tolist() for level in mip_chain(texture, False)]
    return {"filter": texture.filter, "wrap": wraps_of(texture), "levels": levels}


def _blend(state: State) -> dict[str, Any] | None:
    if (blend := blend_of(state)) is None:
        return None
    color, alpha = (dict(zip(("src", "dst", "equation"), each, strict=True)) for each in blend_functions(blend))
    return {"color": color, "alpha": alpha, "constant": blend.constant}
