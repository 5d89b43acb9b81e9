"""What a backend may declare unsupported. A case's needs are read from its scene, so they cannot be mislabelled.

Every backend has to draw indexed triangles through a matrix, with perspective-correct vertex colours. The opt-in
features are those that a backend may never have heard of: it fails their cases only if it declares them supported.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from raster.scene import values
from raster.scene.light import SpotLight
from raster.scene.mesh import MODES, RESTART
from raster.scene.scene import Node, Scene
from raster.scene.texture import CubeMap, Texture, filters_of
from raster.scene.values import Array

MULTISAMPLING = "multisampling"


class Feature(NamedTuple):
    meaning: str
    is_used: Callable[[Scene, Node], object]


def matrix_of(scene: Scene, node: Node) -> Array:
    """From the node's positions to clip space."""
    return scene.camera.projection @ scene.camera.view @ node.transform


def four_columns(rows: Array) -> Array:
    """Positions without w, and colours without alpha, get a 1 there."""
    return np.pad(rows, ((0, 0), (0, 4 - rows.shape[1])), constant_values=1)


def _leaves_the_depth_range(scene: Scene, node: Node) -> bool:
    _, _, z, w = matrix_of(scene, node) @ four_columns(node.mesh.positions).T
    return bool((np.abs(z) > w).any())


def _restarts(scene: Scene, node: Node) -> bool:
    return node.mesh.indices is not None and RESTART in node.mesh.indices


def texture_of(node: Node) -> Texture | None:
    """A case has at most one: the material's, or a cube map that its shader reads."""
    texture = node.material.texture or next(iter(node.material.uniforms.values()), None)
    return texture if isinstance(texture, Texture) else None


def _with_texture(condition: Callable[[Texture], object]) -> Callable[[Scene, Node], object]:
    return lambda _, node: (texture := texture_of(node)) and condition(texture)


OPT_IN = {
    "given_mipmaps": Feature("mip levels that come with a texture", _with_texture(lambda each: each.mipmaps)),
    "mip_filters": Feature(
        "the other three filters that use mip levels", _with_texture(lambda each: "_" in each.filter)
    ),
    "mag_filter": Feature("a magnification filter of its own", _with_texture(lambda each: each.mag_filter)),
    "float_textures": Feature("texels that are floats", _with_texture(lambda each: each.image.dtype.kind == "f")),
    "cube_maps": Feature("seamless cube maps, read by a shader", _with_texture(lambda each: isinstance(each, CubeMap))),
    "uv_sets": Feature("several sets of texture coordinates", lambda _, node: node.material.uv_sets),
    "lighting": Feature(
        "Blinn-Phong at each pixel, with ambient, directional and point lights",
        lambda _, node: node.material.shading != "unlit" and not node.material.shader,
    ),
    "spot_lights": Feature("spot lights", lambda scene, _: any(isinstance(each, SpotLight) for each in scene.lights)),
}
FEATURES = {
    "clipping": Feature("the near and far planes, and vertices behind the eye", _leaves_the_depth_range),
    "depth_test": Feature("a depth buffer with the test less", lambda _, node: node.state.depth_test != "off"),
    "depth_functions": Feature(
        "the other depth tests, the depth mask, and clearing to any depth",
        lambda scene, node: (
            node.state.depth_test not in ("off", "less") or not node.state.depth_write or scene.clear_depth != 1
        ),
    ),
    "culling": Feature("cull and front_face", lambda _, node: node.state.cull != "none"),
    "strips": Feature("strips, fans and loops", lambda _, node: "_" in node.mesh.mode),
    "primitive_restart": Feature("the index -1", _restarts),
    "interpolation_modes": Feature(
        "flat and screen-linear interpolation", lambda _, node: node.material.interpolation != "smooth"
    ),
    "lines": Feature("lines", lambda _, node: MODES[node.mesh.mode] == 2 or node.state.polygon_mode == "line"),
    "wide_lines": Feature("line_width", lambda _, node: node.state.line_width != 1),
    "points": Feature(
        "points of any size", lambda _, node: node.mesh.mode == "points" or node.state.polygon_mode == "point"
    ),
    "polygon_mode": Feature("triangles as edges or corners", lambda _, node: node.state.polygon_mode != "fill"),
    "polygon_offset": Feature("polygon_offset", lambda _, node: any(node.state.polygon_offset)),
    "textures": Feature("nearest and linear filters, and all wrap modes", lambda _, node: texture_of(node)),
    "mipmaps": Feature("the trilinear filter", _with_texture(lambda each: filters_of(each)[1])),
    "blending": Feature("the presets alpha and additive", lambda _, node: node.state.blend != "off"),
    "blend_functions": Feature(
        "all other factors and equations", lambda _, node: node.state.blend not in ("off", "alpha", "additive")
    ),
    "stencil": Feature("a stencil buffer of eight bits", lambda _, node: node.state.stencil),
    "scissor": Feature("scissor", lambda _, node: node.state.scissor),
    "viewport": Feature("a viewport other than the whole picture", lambda _, node: node.state.viewport),
    "color_mask": Feature("color_mask", lambda _, node: not all(node.state.color_mask)),
    MULTISAMPLING: Feature("four samples in each pixel", lambda scene, _: scene.samples > 1),
    **OPT_IN,
}


def features_of(scene: Scene) -> tuple[str, ...]:
    return tuple(name for name, each in FEATURES.items() if any(each.is_used(scene, node) for node in scene.nodes))


def checked_features(names: object, whose: str) -> set[str]:
    """One name, or any collection of them."""
    listed = (names,) if isinstance(names, str) else values.items(whose, names, of="feature names")
    return {values.choice(f"feature in {whose}:", name, FEATURES) for name in listed}
