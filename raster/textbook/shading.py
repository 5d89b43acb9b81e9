"""The fragment stage: a colour for each fragment, from its material, its texture and the lights."""

import numpy as np

from raster.scene.color import encode_srgb
from raster.scene.scene import Node, Scene
from raster.scene.texture import Texture
from raster.scene.values import Array
from raster.textbook.interpolation import Fragments, interpolate, perspective_weights
from raster.textbook.lighting import blinn_phong, dot, face_normal, handedness, normalize
from raster.textbook.textures import sample, sample_cube
from raster.textbook.vertices import Vertices


def shade(fragments: Fragments, corners: Vertices, front: bool, node: Node, scene: Scene) -> tuple[Array, Array]:
    """The (N, 4) colours at the centres of the fragments' pixels, and which of the fragments are not discarded."""
    material, (row, column, _) = node.material, fragments.samples.place
    weights = perspective_weights(fragments, column, row)
    if cube := material.uniforms.get("cube"):  # shading/shaders/cube_map.py, the only shader that is drawn here
        return sample_cube(cube, weights @ corners.uv, scene.srgb, cube.filter), np.ones(len(weights), bool)
    vertex_color = interpolate(corners.color, weights, corners.clip[:, 3], node)
    tint = texture_color(fragments, corners, node, scene.srgb or material.linear) * material.color
    color = tint * vertex_color

    if material.shading != "unlit" and corners.normal is not None:
        diffuse, specular = illuminate(weights, corners, front, node, scene)
        if material.shading != "gouraud":
            color[:, :3] = color[:, :3] * diffuse + specular
        elif material.interpolation == "smooth":  # The corners were lit, and their lit colours are interpolated.
            color[:, :3] = tint[:, :3] * (weights @ (corners.color[:, :3] * diffuse)) + weights @ specular
        else:
            color[:, :3] = color[:, :3] * (weights @ diffuse) + weights @ specular
        color[:, :3] += np.multiply(material.emissive, material.emissive_strength)

    discarded = color[:, 3] < (-np.inf if material.alpha_cutoff is None else material.alpha_cutoff)
    if material.opaque:
        color[:, 3] = 1
    if material.linear and not scene.srgb:
        color[:, :3] = encode_srgb(color[:, :3])
    return color, ~discarded


def texture_color(fragments: Fragments, corners: Vertices, node: Node, srgb: bool) -> Array:
    """The texture's colours, or white. As on a GPU, each quad of 2x2 pixels finds its mip level from its neighbours."""
    row, column, _ = fragments.samples.place
    if (texture := node.material.texture) is None:
        return np.ones((len(row), 4))

    def uv_at(column: Array, row: Array) -> Array:
        return interpolate(corners.uv[:, :2], perspective_weights(fragments, column, row), corners.clip[:, 3], node)

    left, bottom = column - column % 2, row - row % 2
    duv_dx, duv_dy = uv_at(left + 1, bottom) - uv_at(left, bottom), uv_at(left, bottom + 1) - uv_at(left, bottom)
    assert isinstance(texture, Texture), "a Renderer turns each Pass into a Texture first"
    return sample(texture, uv_at(column, row), duv_dx, duv_dy, srgb)


def illuminate(weights: Array, corners: Vertices, front: bool, node: Node, scene: Scene) -> tuple[Array, Array]:
    """The diffuse and the specular light: at each fragment (Phong), at each corner (Gouraud), or just once (flat)."""
    assert corners.normal is not None
    material, view, normal, is_triangle = node.material, corners.view, corners.normal, len(corners.view) == 3
    if material.shading == "phong":
        view, normal = weights @ view, weights @ normal
    position = view[:, :3] / view[:, 3:]
    if material.shading == "flat":
        provoking = [0 if node.state.provoking_vertex == "first" else -1]
        normal = corners.winding * face_normal(*position) if is_triangle else normal[provoking]
        position = position[provoking]

    projection, straight_on = scene.camera.projection, np.array([0.0, 0.0, 1.0])
    n, v = normalize(normal), normalize(-position) if projection[3, :3].any() else straight_on
    if material.two_sided and is_triangle:  # Turn the normal to the side that is seen.
        is_ccw = front == (node.state.front_face == "ccw")
        n = n * corners.winding * handedness(projection[:2, :2]) * (1 if is_ccw else -1)
    elif material.two_sided:
        n = np.where(dot(n, v) < 0, -n, n)
    return blinn_phong(position, n, straight_on if material.shading == "flat" else v, material, scene)
