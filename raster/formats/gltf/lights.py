"""The lights of KHR_lights_punctual. Each shines along its node's -z."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from raster import limits
from raster.formats.gltf import records as gltf
from raster.formats.gltf.materials import clamped
from raster.formats.parsing.errors import quoted
from raster.geometry.vertices import unit
from raster.scene.light import DirectionalLight, Light, PointLight, SpotLight
from raster.scene.values import Array

MOST_LIGHTS = limits.LIGHTS - 1  # The environment is a light too.
_INVERSE_SQUARE = (0.0, 0.0, 1.0)


def build_lights(placed: Iterable[tuple[gltf.Light, Array]], warn: Callable[[str], None]) -> list[Light]:
    """The lights at their nodes' transforms. If there are too many, the brightest are kept."""
    shining = []
    for source, transform in placed:
        if source.type not in ("directional", "point", "spot"):
            warn(f"a light of the unknown type {quoted(source.type)} is left out")
        elif source.intensity > 0 and max(source.color) > 0:
            shining.append((source, transform))
    if len(shining) > MOST_LIGHTS:
        warn(f"the file has {len(shining):,} lights, and only the {MOST_LIGHTS} brightest are used")
        shining.sort(key=lambda pair: (pair[0].type != "directional", -pair[0].intensity * max(pair[0].color)))
    return [_light(*pair) for pair in shining[:MOST_LIGHTS]]


def _light(source: gltf.Light, transform: Array) -> Light:
    """A white matte surface reflects 1 / pi of glTF's illuminance, and all of our intensity."""
    color, intensity = tuple(map(clamped, source.color)), source.intensity / math.pi
    position, direction = tuple(transform[:3, 3]), tuple(unit(-transform[:3, 2], np.array([0.0, 0.0, -1.0])))
    reach = source.range if source.range is not None and 0 < source.range < math.inf else None
    if source.type == "directional":
        return DirectionalLight(direction, color, intensity)
    if source.type == "point":
        return PointLight(position, color, intensity, attenuation=_INVERSE_SQUARE, range=reach)
    outer = clamped(math.degrees(source.spot.outer_cone_angle), 0.01, 90)
    inner = clamped(math.degrees(source.spot.inner_cone_angle), 0, outer - 0.001)
    return SpotLight(
        position,
        direction,
        color,
        intensity,
        inner_angle=inner,
        outer_angle=outer,
        attenuation=_INVERSE_SQUARE,
        range=reach,
    )
