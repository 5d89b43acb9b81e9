"""Renders a scene's passes, shadow maps and backdrop ahead of it, so that backends see only ordinary textures."""

import dataclasses
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from raster import limits
from raster.errors import RasterError
from raster.planning import shadows
from raster.planning.shadows import ShadowCasters, ShadowMappedLight
from raster.planning.transmission import needs_backdrop, with_backdrop
from raster.scene import values
from raster.scene.captured import CapturedScene
from raster.scene.frame import Frame, array_of, straight_color
from raster.scene.light import DirectionalLight, Light
from raster.scene.material import Material, maps_of
from raster.scene.scene import Node, Scene, replace_unchecked
from raster.scene.texture import Pass, Texture

Render = Callable[[Scene, str], Frame]


class _Cache:
    """The cache for the last scene at one depth of nesting.

    given, resolved: its nodes, before and after their passes were replaced. maps: its shadow maps, by light.
    """

    def __init__(self) -> None:
        self.given: Sequence[Node] = ()
        self.resolved: Sequence[Node] = ()
        self.transmits = False
        self.casters: ShadowCasters | None = None
        self.maps: dict[tuple[Any, ...], tuple[Any, ...]] = {}


class Passes:
    """Belongs to one renderer. A pass is cached for its lifetime, and a shadow map until its inputs change."""

    def __init__(self) -> None:
        self._textures: weakref.WeakKeyDictionary[Pass, Texture] = weakref.WeakKeyDictionary()
        self._materials: weakref.WeakKeyDictionary[Material, Material] = weakref.WeakKeyDictionary()
        self._top, self._depth = _Cache(), 0

    def resolve(self, scene: Scene, render: Render) -> Scene:
        """The scene without passes, and with a depth map in each light that casts shadows."""
        if self._depth > limits.NESTING:
            raise RasterError(f"passes are nested more than {limits.NESTING} deep")
        cache = _Cache() if self._depth else self._top
        self._depth += 1
        try:
            if scene.nodes is not cache.given:
                cache.resolved, cache.given = self._resolve_nodes(scene.nodes, render), scene.nodes
                cache.transmits = any(map(needs_backdrop, {node.material for node in scene.nodes}))
            lights = _with_shadow_maps(scene, cache, render)
            if cache.resolved is not scene.nodes or lights is not scene.lights:
                scene = dataclasses.replace(scene, nodes=cache.resolved, lights=lights)
            return with_backdrop(scene, render) if cache.transmits else scene
        finally:
            self._depth -= 1

    def _resolve_nodes(self, nodes: Sequence[Node], render: Render) -> Sequence[Node]:
        materials = dict.fromkeys([node.material for node in nodes])
        resolved = {material: self._resolve_material(material, render) for material in materials if _has_pass(material)}
        if not resolved:
            return nodes
        return tuple(
            replace_unchecked(node, material=resolved[node.material]) if node.material in resolved else node
            for node in nodes
        )

    def _resolve_material(self, material: Material, render: Render) -> Material:
        if material not in self._materials:
            uniforms = {name: self._resolve_texture(value, render) for name, value in material.uniforms.items()}
            maps = {name: self._resolve_texture(value, render) for name, value in maps_of(material).items()}
            self._materials[material] = dataclasses.replace(material, uniforms=uniforms, **maps)
        return self._materials[material]

    def _resolve_texture(self, value: Any, render: Render) -> Any:
        if not isinstance(value, Pass):
            return value
        if value not in self._textures:
            frame = render(value.scene, value.output)
            is_straight = value.output == "color" and not isinstance(value.scene, CapturedScene)
            image = straight_color(frame) if is_straight else array_of(frame, value.output)
            self._textures[value] = Texture(image, value.filter, value.wrap)
        return self._textures[value]


@values.derived
def _has_pass(material: Material) -> bool:
    return any(isinstance(value, Pass) for value in (*maps_of(material).values(), *material.uniforms.values()))


def _needs_shadow_map(light: Light) -> bool:
    return isinstance(light, DirectionalLight) and light.shadows and not isinstance(light, ShadowMappedLight)


def _with_shadow_maps(scene: Scene, cache: _Cache, render: Render) -> Sequence[Light]:
    if not any(map(_needs_shadow_map, scene.lights)):
        cache.casters, cache.maps = None, {}
        return scene.lights
    casting = sum(getattr(light, "shadows", False) for light in scene.lights)
    limits.check(casting, limits.SHADOW_LIGHTS, "lights with shadows")
    if cache.casters is None or tuple(cache.casters.given) != tuple(cache.resolved):
        cache.casters, cache.maps = ShadowCasters(cache.resolved), {}
    old, cache.maps = cache.maps, {}
    lights = list(scene.lights)
    for index, light in enumerate(lights):
        if isinstance(light, DirectionalLight) and _needs_shadow_map(light):
            direction = shadows.world_direction(light, scene.camera)
            key = direction, light.shadow_size, scene.srgb
            drawn = old.get(key) or shadows.draw_map(scene, cache.casters, direction, light.shadow_size, render)
            depth_map, to_texels, depth_span = cache.maps[key] = drawn
            fields = {field.name: getattr(light, field.name) for field in dataclasses.fields(DirectionalLight)}
            lights[index] = ShadowMappedLight(**fields, depth_map=depth_map, to_texels=to_texels, depth_span=depth_span)
    return lights
