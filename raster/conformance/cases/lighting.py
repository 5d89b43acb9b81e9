"""Blinn-Phong lighting. Each expected picture is the lighting equation, evaluated here at every pixel."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from raster.conformance.case import Case, box, case, draw
from raster.geometry.transforms import orthographic, scale
from raster.scene.camera import Camera
from raster.scene.light import AmbientLight, DirectionalLight, PointLight, SpotLight
from raster.scene.material import Material
from raster.scene.values import Array

Normals = Callable[[Array, Array], Sequence[Any]]  # a normal of any length, linear in the place on the plate

_SURFACE = (0.9, 0.6, 0.3)
_AMBIENT = AmbientLight((0.1, 0.2, 0.3))
_SUN = DirectionalLight((-0.8, -0.3, -0.4), (0.9, 0.8, 0.7))
_SECTION = "none"  # The core profile leaves lighting to shaders.


def lighting() -> Iterator[Case]:
    def curved(x: Array, y: Array) -> Sequence[Any]:
        return 1.5 * x, y, 0.6

    def flat(x: Array, y: Array) -> Sequence[Any]:
        return 0, 0, 1

    yield _lit(
        "light-diffuse", "A surface has its colour times the ambient light plus each light's cosine.", _SUN, flat
    )
    yield _lit(
        "light-normals", "Normals are normalized at each pixel, and a negative cosine gives no light.", _SUN, curved
    )
    yield _lit(
        "light-normal-matrix", "Normals go through the inverse transpose of the matrix.",
        _SUN, curved, stretch=(4, 0.5, 1),
    )  # fmt: skip
    yield _lit(
        "light-specular", "The highlight is a power of the cosine between the normal and the half vector.",
        _SUN, curved, specular=0.6,
    )  # fmt: skip
    yield _lit(
        "light-point", "A point light comes from its position, and is divided by a + b d + c d².",
        PointLight((0.3, -0.2, 0.5), attenuation=(0.5, 0.4, 1.5)), flat,
    )  # fmt: skip
    yield _lit(
        "light-spot", "A spot light fades from its inner to its outer cone with the square of a ramp in the cosine.",
        SpotLight((-0.4, 0.1, 1), (0.4, -0.1, -1), inner_angle=12, outer_angle=35), flat,
    )  # fmt: skip


def _lit(
    name: str, rule: str, light: Any, normals: Normals, specular: float = 0, stretch: tuple[float, ...] = (1, 1, 1)
) -> Case:
    """A plate in the plane z = 0, seen from +z without perspective. `normals` are those after the `stretch`."""
    plate = draw(box(4, 4, 60, 60), (*_SURFACE, 1))
    x, y = plate.mesh.positions.T[:2]
    stored: dict[str, Any] = {
        "positions": plate.mesh.positions / (*stretch, 1),
        "normals": _vectors(normals(x, y), x) * stretch,
    }
    material = Material("phong", specular=specular, shininess=12, two_sided=False)
    node = dataclasses.replace(
        plate, mesh=dataclasses.replace(plate.mesh, **stored), material=material, transform=scale(*stretch)
    )

    def shade(x: Array, y: Array) -> Array:
        normal, (towards, radiance) = _unit(_vectors(normals(x, y), x)), _arriving(light, _vectors((x, y, 0), x))
        cosine = _dot(normal, towards)
        highlight = specular * _dot(normal, _unit(towards + np.array([0, 0, 1]))).clip(0) ** 12 * (cosine > 0)
        return _SURFACE * (_AMBIENT.color + radiance * cosine.clip(0)) + radiance * highlight

    camera = Camera(projection=orthographic(-1, 1, -1, 1, -1, 1))
    return case(name, _SECTION, rule, node, exact=True, shade=shade, camera=camera, lights=(_AMBIENT, light))


def _arriving(light: Any, points: Array) -> tuple[Array, Array]:
    """The unit vectors towards a light, and its colour at the points."""
    if isinstance(light, DirectionalLight):
        return -_unit(np.array(light.direction)), np.array(light.color)
    offset = light.position - points
    distance, (a, b, c) = np.sqrt(_dot(offset, offset)), light.attenuation
    share = 1 / (a + b * distance + c * distance**2)
    if isinstance(light, SpotLight):
        inner, outer = np.cos(np.radians([light.inner_angle, light.outer_angle]))
        cosine = _dot(_unit(-offset), _unit(np.array(light.direction)))
        share *= ((cosine - outer) / (inner - outer)).clip(0, 1) ** 2
    return _unit(offset), share * light.color


def _vectors(components: Sequence[Any], like: Array) -> Array:
    return np.stack([np.broadcast_to(each, like.shape) for each in components], axis=-1).astype(float)


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=-1, keepdims=True)


def _unit(vectors: Array) -> Array:
    return vectors / np.sqrt(_dot(vectors, vectors))
