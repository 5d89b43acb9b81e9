"""Nodes between the two meanings of a colour: linear light, as in glTF and `pbr`, and display values, as elsewhere."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from raster.formats.mesh.appearance import plain_material
from raster.scene import values
from raster.scene.color import decode_srgb, encode_srgb
from raster.scene.material import UV_SETS, Material
from raster.scene.mesh import Mesh
from raster.scene.scene import Node
from raster.scene.values import Array

GLTF_DEFAULT = Material("pbr", metallic=1, roughness=1, linear=True)  # for a primitive without a material
_FOR_MAPS = (*UV_SETS, "tangent")  # the attributes that only a material's maps read


def is_linear(material: Material) -> bool:
    return material.linear or material.shading == "pbr"


def highlight(smoothness: float) -> dict[str, Any]:
    """The Blinn-Phong keywords for a surface whose roughness is 1 - smoothness."""
    return {"specular": 0.05 + 0.4 * smoothness**2, "shininess": 8 * 16**smoothness}


def as_blinn_phong(nodes: Sequence[Node], srgb: bool = False) -> list[Node]:
    """The nodes with each linear material approximated by a plain one. In a scene with `srgb`, colours stay linear."""
    material_of = functools.cache(functools.partial(_blinn_phong, srgb=srgb))

    def converted(node: Node) -> Node:
        material = plain_material(node.mesh) if node.material is GLTF_DEFAULT else material_of(node.material)
        return dataclasses.replace(node, mesh=node.mesh if srgb else display_mesh(node.mesh), material=material)

    return [converted(node) if is_linear(node.material) else node for node in nodes]


def as_pbr(nodes: Sequence[Node], srgb: bool) -> list[Node]:
    """The nodes with each other material as a dielectric of the same colour and about the same highlight."""

    @functools.cache
    def material_of(material: Material) -> Material:
        decode = tuple if srgb or material.linear else _decoded
        return dataclasses.replace(
            material,
            shading="pbr",
            color=(*decode(material.color[:3]), material.color[3]),
            emissive=decode(values.rgb("emissive", material.emissive)),
            metallic=0,
            roughness=(2 / (material.shininess + 2)) ** 0.25 if np.any(material.specular) else 1,
            shader=None,
            uniforms={},
        )

    def converted(node: Node) -> Node:
        mesh = node.mesh if srgb or node.material.linear else _linear_mesh(node.mesh)
        return dataclasses.replace(node, mesh=mesh, material=material_of(node.material))

    return [node if node.material.shading == "pbr" else converted(node) for node in nodes]


def display_mesh(mesh: Mesh) -> Mesh:
    """The mesh of a linear material for use with a plain one."""
    return mesh if mesh.colors is None else _display_mesh(mesh)


def without_map_attributes(mesh: Mesh) -> Mesh:
    kept = {name: rows for name, rows in mesh.attributes.items() if name not in _FOR_MAPS}
    return mesh if len(kept) == len(mesh.attributes) else dataclasses.replace(mesh, attributes=kept)


@values.derived
def _display_mesh(mesh: Mesh) -> Mesh:
    assert mesh.colors is not None
    return dataclasses.replace(mesh, colors=np.hstack([_encoded(mesh.colors[:, :3]), mesh.colors[:, 3:]]))


@values.derived
def _with_linear_colors(mesh: Mesh) -> Mesh:
    assert mesh.colors is not None
    return dataclasses.replace(mesh, colors=np.hstack([decode_srgb(mesh.colors[:, :3].clip(0, 1)), mesh.colors[:, 3:]]))


def _linear_mesh(mesh: Mesh) -> Mesh:
    return mesh if mesh.colors is None else _with_linear_colors(mesh)


def _blinn_phong(material: Material, srgb: bool) -> Material:
    """Of the maps, only the base colour's stays."""
    is_pbr = material.shading == "pbr"
    shading, color, name = "phong" if is_pbr else material.shading, np.array(material.color[:3]), "texture"
    emission = np.multiply(material.emissive, material.emissive_strength)
    if material.emissive_texture is not None:
        if material.texture is None and not color.any():  # It only glows: the way to say "unlit" in plain glTF.
            shading, color, name = "unlit", emission, "emissive_texture"
        emission = np.zeros(3)  # The factor alone would light up what the texture keeps dark.
    color, emission = (light.clip(0, 1) if srgb else _encoded(light) for light in (color, emission))
    kept = ("specular", "shininess", "two_sided", "alpha_cutoff", "opaque", "interpolation", "shader", "uniforms")
    options = {key: getattr(material, key) for key in kept}
    if is_pbr:
        options |= highlight(1 - material.roughness if material.glossiness is None else material.glossiness)
    texture = None if material.uv_sets.get(name) else getattr(material, name)
    return Material(shading, (*color, material.color[3]), texture, emissive=tuple(emission), **options)


def _encoded(light: Array) -> Array:
    return np.round(encode_srgb(np.nan_to_num(light).clip(0, 1)), 7).clip(0, 1)


def _decoded(color: Sequence[float]) -> tuple[float, ...]:
    return tuple(decode_srgb(np.array(color)).clip(0, 1))
