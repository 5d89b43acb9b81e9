"""Normals, and the Blinn-Phong lighting model. Lighting is done in view space, where the eye is at the origin."""

import numpy as np

from raster.scene.light import AmbientLight, DirectionalLight, PointLight, SpotLight
from raster.scene.material import Material
from raster.scene.scene import Scene
from raster.scene.values import Array


def normalize(vectors: Array) -> Array:
    """Each row at length 1. A zero vector stays zero."""
    return vectors / np.maximum(np.sqrt(dot(vectors, vectors)), 1e-150)


def dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1, keepdims=True)  # row by row, as a column


def face_normal(a: Array, b: Array, c: Array) -> Array:
    """It points to the side from which the corners run counter-clockwise, and is as long as twice the area."""
    return np.cross(b - a, c - a)


def vertex_normals(points: Array, triangles: Array) -> Array:
    """At each of (N, 3) points, the mean normal of the (T, 3) triangles that meet there. Larger ones count for more."""
    faces = np.nan_to_num(face_normal(*points[triangles.T]), posinf=0, neginf=0)
    sums, any_face = np.zeros((2, len(points), 3))
    for corners, face in zip(triangles, faces, strict=True):
        sums[corners] += face
        if face.any():
            any_face[corners] = face
    return normalize(np.where(dot(sums, sums) > 0, sums, any_face))  # The two sides of a sheet cancel out.


def winding_of(points: Array, triangles: Array, normals: Array) -> int:
    """1 if most triangles run counter-clockwise when seen from the side that their normals point to, and else -1."""
    agreement = dot(face_normal(*points[triangles.T]), normals[triangles].sum(axis=1))
    return -1 if (agreement < 0).sum() > (agreement > 0).sum() else 1


def normal_matrix(matrix: Array) -> Array:
    """The inverse transpose of the upper left 3x3, up to a factor. As cross products, it exists for any matrix."""
    x, y, z = matrix[:3, :3].T
    return np.column_stack([np.cross(y, z), np.cross(z, x), np.cross(x, y)]) * handedness(matrix[:3, :3])


def handedness(matrix: Array) -> int:
    return -1 if np.linalg.det(matrix) < 0 else 1  # A matrix with a negative determinant mirrors.


def blinn_phong(position: Array, n: Array, v: Array, material: Material, scene: Scene) -> tuple[Array, Array]:
    """The diffuse light, which the surface's colour multiplies, and the specular light, which is added to that.

    position, n, v: (N, 3) points, their unit normals, and unit vectors towards the viewer.
    """
    diffuse, specular = np.zeros((2, len(position), 3))
    for light in scene.lights:
        if isinstance(light, AmbientLight):
            diffuse += np.multiply(light.color, light.intensity)
        elif isinstance(light, DirectionalLight | PointLight | SpotLight):
            to_light, radiance = incoming(light, position, scene.camera.view)
            cosine = dot(n, to_light)
            halfway = normalize(to_light + v)
            diffuse += radiance * np.maximum(cosine, 0)
            specular += radiance * np.maximum(dot(n, halfway), 0) ** material.shininess * (cosine > 0)
    return diffuse, specular * material.specular


def incoming(light: DirectionalLight | PointLight | SpotLight, position: Array, view: Array) -> tuple[Array, Array]:
    """The unit vector from each point towards a light, and how much of the light's colour arrives there."""
    radiance, to_view = np.multiply(light.color, light.intensity), (np.eye(4) if light.follow_camera else view)[:3]
    if isinstance(light, DirectionalLight):
        return -normalize(to_view @ (*light.direction, 0)), radiance
    offset = to_view @ (*light.position, 1) - position
    to_light, distance = normalize(offset), np.sqrt(dot(offset, offset))
    constant, linear, quadratic = light.attenuation
    share = 1 / (constant + linear * distance + quadratic * distance**2)
    if light.range is not None:
        share *= 1 - np.minimum(distance / light.range, 1) ** 4
    if isinstance(light, SpotLight):
        inner, outer = np.cos(np.radians([light.inner_angle, light.outer_angle]))
        cosine = dot(-to_light, normalize(to_view @ (*light.direction, 0)))
        share *= np.clip((cosine - outer) / max(inner - outer, 1e-3), 0, 1) ** 2
    return to_light, radiance * share
