"""The meshes, point clouds, paths and scenes of trimesh, with their colours and textures. It is never imported."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from raster.errors import RasterError
from raster.formats.memory.arrays import node_from_arrays
from raster.formats.mesh import arrays, polygons
from raster.formats.mesh.appearance import COLOR_MAPS, PLAIN, make_node, state_for, textured_material
from raster.scene.material import Material
from raster.scene.scene import Node
from raster.scene.texture import Texture

_UNSET = (102, 102, 102, 255)  # the colour that trimesh gives to what has none
_MAPS = {
    "texture": "baseColorTexture", "metallic_roughness_texture": "metallicRoughnessTexture",
    "normal_texture": "normalTexture", "occlusion_texture": "occlusionTexture", "emissive_texture": "emissiveTexture",
}  # fmt: skip
_TextureOf = Callable[[Any, bool], Texture]


def trimesh_nodes(source: Any) -> list[Node]:
    textures: dict[tuple[int, bool], Texture] = {}

    def texture_of(image: Any, is_color: bool) -> Texture:
        if (id(image), is_color) not in textures:
            textures[id(image), is_color] = Texture(image, is_color=is_color)
        return textures[id(image), is_color]

    if not hasattr(source, "graph"):
        return _geometry_nodes(source, texture_of)
    built = functools.cache(lambda key: _geometry_nodes(source.geometry[key], texture_of))
    placed = ((name, *source.graph[name]) for name in source.graph.nodes_geometry)
    return [
        dataclasses.replace(node, transform=transform @ node.transform, name=str(name))
        for name, transform, key in placed
        for node in built(key)
    ]


def _geometry_nodes(source: Any, texture_of: _TextureOf) -> list[Node]:
    if not hasattr(source, "vertices"):
        raise RasterError(f"a trimesh {type(source).__name__} has no vertices; make a Trimesh of it first")
    if len(source.vertices) == 0:
        return []
    if hasattr(source, "entities"):
        return _path_nodes(source)
    visual = source.visual
    if not hasattr(source, "faces") or len(source.faces) == 0:
        has_colors = visual.kind == "vertex" and len(visual.vertex_colors) == len(source.vertices)
        return [node_from_arrays(source.vertices, colors=visual.vertex_colors if has_colors else None)]
    faces = np.asarray(source.faces)
    if visual.kind != "texture":
        keyword = {"vertex": "colors", "face": "face_colors"}.get(visual.kind)
        colors = {keyword: getattr(visual, f"{visual.kind}_colors")} if keyword else {}
        return [node_from_arrays(source.vertices, faces, **colors)]
    uvs = visual.uv[:, :2] if visual.uv is not None and len(visual.uv) == len(source.vertices) else None
    parts = [(faces, visual.material)]
    if hasattr(visual.material, "materials") and visual.face_materials is not None:
        chosen = np.asarray(visual.face_materials)
        parts = [(faces[chosen == number], visual.material.materials[number]) for number in np.unique(chosen)]
    colors = {"colors": getattr(visual, "vertex_attributes", {}).get("color")}
    return [
        _with_material(node_from_arrays(source.vertices, own, uvs=uvs, **colors), one, texture_of) for own, one in parts
    ]


def _with_material(node: Node, source: Any, texture_of: _TextureOf) -> Node:
    if hasattr(source, "baseColorFactor"):
        blends = source.alphaMode == "BLEND"
        material = _pbr(source, texture_of, node.mesh.uvs is not None)
        return dataclasses.replace(node, material=material, state=state_for(node.mesh, blends), depth_sort=blends)
    image, diffuse = getattr(source, "image", None), tuple(getattr(source, "diffuse", _UNSET))
    is_mapped = image is not None and node.mesh.uvs is not None
    material = (Material() if is_mapped else PLAIN) if diffuse == _UNSET else Material(color=_fractions(diffuse))
    return make_node(
        node.mesh, textured_material(texture_of(image, True), material) if is_mapped else material, node.transform
    )


def _pbr(source: Any, texture_of: _TextureOf, has_uvs: bool) -> Material:
    def factor(name: str, default: Any) -> Any:
        return default if getattr(source, name) is None else getattr(source, name)

    images = {name: getattr(source, theirs) for name, theirs in _MAPS.items() if has_uvs}
    maps: dict[str, Any] = {
        name: texture_of(one, name in COLOR_MAPS) for name, one in images.items() if one is not None
    }
    return Material(
        "pbr",
        _fractions(factor("baseColorFactor", (255,) * 4)),
        metallic=min(max(factor("metallicFactor", 1), 0), 1),
        roughness=min(max(factor("roughnessFactor", 1), 0), 1),
        emissive=tuple(np.clip(factor("emissiveFactor", (0, 0, 0)), 0, 1).tolist()),
        alpha_cutoff=factor("alphaCutoff", 0.5) if source.alphaMode == "MASK" else None,
        opaque=source.alphaMode != "BLEND",
        linear=True,
        **maps,
    )


def _fractions(color: Any) -> tuple[float, ...]:
    return tuple((np.asarray(color) / 255).tolist())


def _path_nodes(source: Any) -> list[Node]:
    lines = [np.asarray(entity.discrete(source.vertices)) for entity in source.entities]
    if not (drawn := [number for number, line in enumerate(lines) if len(line) > 1]):
        return []
    points, sizes = np.concatenate([lines[number] for number in drawn]), np.array([len(lines[one]) for one in drawn])
    positions, transform = arrays.to_float32(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))))
    colors = None if source.colors is None else np.repeat(np.asarray(source.colors)[drawn, :3] / 255, sizes, axis=0)
    attributes = {} if colors is None else {"colors": arrays.Attribute(colors)}
    return [make_node(arrays.build_mesh(positions, polygons.segments(sizes), "lines", attributes), None, transform)]
