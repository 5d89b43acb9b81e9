"""Draws what a scene needs drawn before it, passes and shadow maps, so that backends see only plain textures."""

import dataclasses
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from raster import limits
from raster.errors import RasterError
from raster.planning import shadows
from raster.planning.resolve import replace_unchecked
from raster.planning.shadows import Casters, MappedLight
from raster.scene.frame import Frame, array_of, straight_color
from raster.scene.light import DirectionalLight, Light
from raster.scene.material import Material
from raster.scene.scene import Node, Scene
from raster.scene.texture import Pass, Texture

Render = Callable[[Scene, str], Frame]


class _Level:
    """What is kept of the last scene at one depth of nesting.

    given, plain: its nodes, before and after their passes were replaced. maps: its shadow maps, by what they show.
    """

    def __init__(self) -> None:
        self.given: Sequence[Node] = ()
        self.plain: Sequence[Node] = ()
        self.casters: Casters | None = None
        self.maps: dict[tuple[Any, ...], tuple[Any, ...]] = {}


class Passes:
    """Belongs to one renderer. A pass is drawn once for as long as it lives, and a shadow map until it would change."""

    def __init__(self) -> None:
        self._textures: weakref.WeakKeyDictionary[Pass, Texture] = weakref.WeakKeyDictionary()
        self._materials: weakref.WeakKeyDictionary[Material, Material] = weakref.WeakKeyDictionary()
        self._top, self._depth = _Level(), 0

    def resolve(self, scene: Scene, render: Render) -> Scene:
        """The scene without passes, and with a depth map in each light that casts shadows."""
        if self._depth > limits.NESTING:
            raise RasterError(f"passes are nested more than {limits.NESTING} deep")
        level = _Level() if self._depth else self._top
        self._depth += 1
        try:
            if scene.nodes is not level.given:
                level.plain, level.given = self._plain_nodes(scene.nodes, render), scene.nodes
            lights = _mapped_lights(scene, level, render)
        finally:
            self._depth -= 1
        if level.plain is scene.nodes and lights is scene.lights:
            return scene
        return dataclasses.replace(scene, nodes=level.plain, lights=lights)

    def _plain_nodes(self, nodes: Sequence[Node], render: Render) -> Sequence[Node]:
        materials = dict.fromkeys([node.material for node in nodes])
        plain = {material: self._plain(material, render) for material in materials if _has_pass(material)}
        if not plain:
            return nodes
        return tuple(
            replace_unchecked(node, material=plain[node.material]) if node.material in plain else node for node in nodes
        )

    def _plain(self, material: Material, render: Render) -> Material:
        if material not in self._materials:
            uniforms = {name: self._drawn(value, render) for name, value in material.uniforms.items()}
            texture = self._drawn(material.texture, render)
            self._materials[material] = dataclasses.replace(material, texture=texture, uniforms=uniforms)
        return self._materials[material]

    def _drawn(self, value: Any, render: Render) -> Any:
        if not isinstance(value, Pass):
            return value
        if value not in self._textures:
            frame = render(value.scene, value.output)
            image = straight_color(frame) if value.output == "color" else array_of(frame, "depth")
            self._textures[value] = Texture(image, value.filter, value.wrap)
        return self._textures[value]


def _has_pass(material: Material) -> bool:
    if material.shader is None:
        return isinstance(material.texture, Pass)
    return any(isinstance(value, Pass) for value in (material.texture, *material.uniforms.values()))


def _wants_map(light: Light) -> bool:
    return isinstance(light, DirectionalLight) and light.shadows and not isinstance(light, MappedLight)


def _mapped_lights(scene: Scene, level: _Level, render: Render) -> Sequence[Light]:
    if not any(map(_wants_map, scene.lights)):
        level.casters, level.maps = None, {}
        return scene.lights
    casting = sum(getattr(light, "shadows", False) for light in scene.lights)
    limits.check(casting, limits.SHADOW_LIGHTS, "lights with shadows")
    if level.casters is None or tuple(level.casters.given) != tuple(level.plain):
        level.casters, level.maps = Casters(level.plain), {}
    old, level.maps = level.maps, {}
    lights = list(scene.lights)
    for place, light in enumerate(lights):
        if isinstance(light, DirectionalLight) and _wants_map(light):
            direction = shadows.world_direction(light, scene.camera)
            key = direction, light.shadow_size, scene.srgb
            drawn = old.get(key) or shadows.draw_map(scene, level.casters, direction, light.shadow_size, render)
            depth_map, to_texels, depth_span = level.maps[key] = drawn
            fields = {field.name: getattr(light, field.name) for field in dataclasses.fields(DirectionalLight)}
            lights[place] = MappedLight(**fields, depth_map=depth_map, to_texels=to_texels, depth_span=depth_span)
    return lights
