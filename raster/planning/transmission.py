"""Transmission in screen space: glass shows a picture of the scene that was drawn without any glass."""

import dataclasses
from collections.abc import Callable
from typing import Any

from raster.scene import values
from raster.scene.frame import Frame, array_of
from raster.scene.material import Material
from raster.scene.scene import Node, Scene, replace_unchecked
from raster.scene.state import blend_of
from raster.scene.texture import Texture
from raster.shading.materials import ResolvedMaterial, is_transmissive


def needs_backdrop(material: Material) -> bool:
    return is_transmissive(material) and not isinstance(material, ResolvedMaterial)


def with_backdrop(scene: Scene, render: Callable[[Scene, str], Frame]) -> Scene:
    """The scene with that picture, which is not tone mapped yet, in each transmissive material."""
    others = [_in_backdrop(node) for node in scene.nodes if not needs_backdrop(node.material)]
    background = (*scene.background[:3], 1.0)
    behind = dataclasses.replace(scene, nodes=others, background=background, exposure=1, tone_mapping="none")
    backdrop = Texture(array_of(render(behind, "color"), "color"), "trilinear", "clamp")
    materials = dict.fromkeys(node.material for node in scene.nodes)
    resolved = {material: _resolved(material, backdrop=backdrop) for material in filter(needs_backdrop, materials)}
    nodes = [
        replace_unchecked(node, material=resolved[node.material]) if node.material in resolved else node
        for node in scene.nodes
    ]
    return dataclasses.replace(scene, nodes=nodes)


def _in_backdrop(node: Node) -> Node:
    """An opaque "pbr" surface has no use for its alpha, so that can extend the range of its colour."""
    material = node.material
    if material.shader or material.shading != "pbr" or material.alpha_cutoff is not None or blend_of(node.state):
        return node
    return replace_unchecked(
        node,
        material=_as_rgbd(material),
        state=dataclasses.replace(node.state, color_mask=(*node.state.color_mask[:3], node.state.color_mask[0])),
    )


@values.derived
def _as_rgbd(material: Material) -> Material:
    return _resolved(material, rgbd=True)


def _resolved(material: Material, **extra: Any) -> Material:
    return ResolvedMaterial(
        **{each.name: getattr(material, each.name) for each in dataclasses.fields(Material)}, **extra
    )
