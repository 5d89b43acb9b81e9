"""The cases as plain JSON, for renderers in other languages. Every value is spelled out; there are no defaults."""

import dataclasses
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from raster.conformance.case import Case
from raster.conformance.cases import select
from raster.conformance.features import OPT_IN, checked_features, features_of, four_columns, matrix_of, texture_of
from raster.conformance.probes import PROBES
from raster.formats.files import PathLike, atomic_write
from raster.scene.light import Light
from raster.scene.mesh import RESTART, RESTART_16
from raster.scene.scene import Node, Scene
from raster.scene.state import State, blend_functions, blend_of, window_rectangle
from raster.scene.texture import CubeMap, Texture, filters_of, mip_chain, wraps_of

FORMAT = "rastertwin-conformance"
VERSION = 1
_PLAIN_STATE = (
    "cull", "front_face", "polygon_mode", "polygon_offset", "point_size", "line_width", "provoking_vertex",
    "depth_test", "depth_write", "color_mask",
)  # fmt: skip


def export_cases(
    path: PathLike, *, only: str | Iterable[str] | None = None, supported: str | Iterable[str] = ()
) -> None:
    """Write the conformance suite as one JSON file. `only` is as in `conform`, and the probes are always included.

    supported: the opt-in features whose cases are included. With any such case, the file has version 2.
    """
    left_out = OPT_IN.keys() - checked_features(supported, "supported")
    chosen = {case.name: case for case in (*PROBES, *select(only))}.values()
    cases = [case for case in chosen if left_out.isdisjoint(features_of(case.scene))]
    version = VERSION + any(OPT_IN.keys() & features_of(case.scene) for case in cases)
    lines = ",\n".join(json.dumps(exported(case, version), allow_nan=False) for case in cases)
    with atomic_write(path) as file:
        file.write(f'{{"format": "{FORMAT}", "version": {version}, "cases": [\n{lines}\n]}}\n'.encode())


def exported(case: Case, version: int = VERSION) -> dict[str, Any]:
    entries = described(case) | _scene(case.scene)
    if version > VERSION:
        entries["lights"] = [_light(light) for light in case.scene.lights]
        for draw, node in zip(entries["draws"], case.scene.nodes, strict=True):
            _add_opt_in_keys(draw, case.scene, node)
    return entries


def _light(light: Light) -> dict[str, Any]:
    """In view space, which is world space in every lit case."""
    keys = ("color", "position", "direction", "attenuation", "inner_angle", "outer_angle")
    kind = type(light).__name__.removesuffix("Light").lower()
    return {"type": kind} | {key: getattr(light, key) for key in keys if hasattr(light, key)}


def _add_opt_in_keys(draw: dict[str, Any], scene: Scene, node: Node) -> None:
    material, attributes, texture = node.material, node.mesh.attributes, texture_of(node)
    buffers = {"normals": node.mesh.normals, "uvs1": attributes.get("uv1"), "directions": attributes.get("direction")}
    draw |= {name: None if array is None else array.tolist() for name, array in buffers.items()}
    model_view = (scene.camera.view @ node.transform).tolist()
    lit = {"model_view": model_view, "specular": material.specular, "shininess": material.shininess}
    draw["lighting"] = lit if scene.lights else None
    if texture is not None:
        draw["texture"] |= {"mag_filter": filters_of(texture)[2], "uv_set": material.uv_sets.get("texture", 0)}
        draw["texture"] |= {"float": texture.image.dtype.kind == "f", "cube": isinstance(texture, CubeMap)}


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
    mesh, texture, state = node.mesh, texture_of(node), node.state
    count = len(mesh.positions)
    indices = np.arange(count) if mesh.indices is None else mesh.indices.astype(np.int32)
    if mesh.indices is not None and mesh.indices.dtype == np.uint16:
        indices[indices == RESTART_16] = RESTART
    colors = four_columns(np.ones((count, 4)) if mesh.colors is None else mesh.colors) * node.material.color
    buffers = {
        "positions": four_columns(mesh.positions),
        "colors": colors.astype(np.float32),
        "uvs": None if node.material.texture is None else mesh.uvs,
        "indices": indices,
    }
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
    levels = [(level if isinstance(texture, CubeMap) else level[::-1]).tolist() for level in mip_chain(texture, False)]
    return {"filter": texture.filter, "wrap": wraps_of(texture), "levels": levels}


def _blend(state: State) -> dict[str, Any] | None:
    if (blend := blend_of(state)) is None:
        return None
    color, alpha = (dict(zip(("src", "dst", "equation"), each, strict=True)) for each in blend_functions(blend))
    return {"color": color, "alpha": alpha, "constant": blend.constant}
