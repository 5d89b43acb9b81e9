"""A background image, or an environment that is seen as the background, becomes a node, which is drawn first."""

import dataclasses
from typing import TypeGuard

import numpy as np

from raster.geometry.transforms import rotate
from raster.scene import values
from raster.scene.light import EnvironmentLight, Light
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.scene import Node, Scene
from raster.scene.state import State
from raster.scene.texture import Texture, size_of
from raster.shading.environment import panorama_of
from raster.shading.materials import shipped

WHOLE_PICTURE = Mesh(np.array([[-1, -1], [3, -1], [-1, 3]]))


def background_node(scene: Scene) -> Node | None:
    if scene.background_image is not None:
        return _image_node(scene.background_image, scene.size)
    return next((_node(light) for light in scene.lights if _is_seen(light)), None)


def without_background(scene: Scene) -> Scene:
    """The scene without its background image, and with its environment unseen."""
    lights = [_unseen(light) if _is_seen(light) else light for light in scene.lights]
    return dataclasses.replace(scene, lights=lights, background_image=None)


def _is_seen(light: Light) -> TypeGuard[EnvironmentLight]:
    return isinstance(light, EnvironmentLight) and light.background


@values.derived
def _unseen(light: EnvironmentLight) -> EnvironmentLight:
    return dataclasses.replace(light, background=False)


@values.derived
def _node(light: EnvironmentLight) -> Node:
    uniforms = {
        "panorama": panorama_of(light),
        "rotation": rotate(-light.rotation, (0, 1, 0))[:3, :3],
        "radiance": np.multiply(light.color, min(light.intensity, 1e30)),
    }
    material = Material(shader=shipped("background"), uniforms=uniforms)
    return Node(WHOLE_PICTURE, material, State(depth_test="off"), name="background")


@values.derived
def _image_node(image: Texture, size: tuple[int, int]) -> Node:
    """At its own size, each texel is one pixel exactly."""
    ratios = np.divide(size, size_of(image))
    image = dataclasses.replace(
        image, filter="nearest" if ratios.min() == ratios.max() == 1 else image.filter, wrap="clamp"
    )
    material = Material(shader=shipped("photograph"), uniforms={"image": image, "shown": ratios / ratios.max()})
    return Node(WHOLE_PICTURE, material, State(depth_test="off"), name="background")
