"""Lights. Their positions and directions are in world space unless they follow the camera."""

import os
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.scene import values
from raster.scene.color import decode_srgb
from raster.scene.radiance import decode_hdr
from raster.scene.texture import CubeMap, Texture
from raster.scene.values import Immutable

_PANORAMA_WRAP = ("repeat", "clamp")
_BRIGHTEST = 1e9


@dataclass(frozen=True)
class AmbientLight(Immutable):
    """Light that reaches every surface alike."""

    color: tuple[float, ...] = (1.0, 1.0, 1.0)
    intensity: float = 1.0

    def __post_init__(self) -> None:
        _check_emission(self)


@dataclass(frozen=True)
class DirectionalLight(Immutable):
    """Parallel light that travels along `direction`.

    follow_camera: `direction` is in view space, so the light turns with the camera.
    shadows: the scene is first drawn from the light, into a depth map of `shadow_size` squared texels.
    """

    direction: tuple[float, ...] = (0.0, 0.0, -1.0)
    color: tuple[float, ...] = (1.0, 1.0, 1.0)
    intensity: float = 1.0
    _: KW_ONLY
    follow_camera: bool = False
    shadows: bool = False
    shadow_size: int = 1024

    def __post_init__(self) -> None:
        _check_emission(self)
        self._store(
            follow_camera=values.flag("follow_camera", self.follow_camera),
            shadows=values.flag("shadows", self.shadows),
            shadow_size=values.integer("shadow_size", self.shadow_size, 1, limits.TEXTURE_SIDE),
        )
        _check_direction(self)


@dataclass(frozen=True)
class PointLight(Immutable):
    """Light from one place. At distance d it is divided by a + b d + c d², where `attenuation` is (a, b, c).

    range: the distance at which it has faded to nothing, as in glTF; None for no limit.
    """

    position: tuple[float, ...] = (0.0, 0.0, 0.0)
    color: tuple[float, ...] = (1.0, 1.0, 1.0)
    intensity: float = 1.0
    _: KW_ONLY
    attenuation: tuple[float, ...] = (1.0, 0.0, 0.0)
    follow_camera: bool = False
    range: float | None = None

    def __post_init__(self) -> None:
        _check_positional(self)


@dataclass(frozen=True)
class SpotLight(Immutable):
    """A point light within a cone about `direction`. It fades from `inner_angle` to `outer_angle` degrees off that."""

    position: tuple[float, ...] = (0.0, 0.0, 0.0)
    direction: tuple[float, ...] = (0.0, 0.0, -1.0)
    color: tuple[float, ...] = (1.0, 1.0, 1.0)
    intensity: float = 1.0
    _: KW_ONLY
    inner_angle: float = 0.0
    outer_angle: float = 45.0
    attenuation: tuple[float, ...] = (1.0, 0.0, 0.0)
    follow_camera: bool = False
    range: float | None = None

    def __post_init__(self) -> None:
        _check_positional(self)
        _check_direction(self)
        self._store(outer_angle=values.number("outer_angle", self.outer_angle, 0, 180))
        self._store(inner_angle=values.number("inner_angle", self.inner_angle, 0, self.outer_angle))


@dataclass(frozen=True)
class EnvironmentLight(Immutable):
    """Light from all directions, from far away, as an equirectangular panorama shows it.

    image: the path of a Radiance `.hdr` file, or an (H, W, 3) array with row 0 at the zenith (+y) and +x in the middle.
        Floats are linear light, and integers are sRGB. It is stored as a `Texture`. None is a neutral studio.
    rotation: degrees about the y axis, counter-clockwise seen from above.
    background: whether it is also seen where nothing is drawn, in the place of the scene's background colour.
    """

    image: Any = None
    color: tuple[float, ...] = (1.0, 1.0, 1.0)
    intensity: float = 1.0
    _: KW_ONLY
    rotation: float = 0.0
    background: bool = False

    def __post_init__(self) -> None:
        _check_emission(self)
        self._store(
            image=None if self.image is None else _panorama(self.image),
            rotation=values.number("rotation", self.rotation),
            background=values.flag("background", self.background),
        )


Light = AmbientLight | DirectionalLight | PointLight | SpotLight | EnvironmentLight


def _panorama(image: Any) -> Texture:
    if isinstance(image, str | os.PathLike):
        try:
            with open(image, "rb") as file:
                image = decode_hdr(file.read(), os.fspath(image))
        except OSError as error:
            raise RasterError(f"{os.fspath(image)}: cannot read the environment: {error.strerror}") from None
    if isinstance(image, CubeMap):
        raise RasterError("an environment must be an equirectangular panorama, not a cube map")
    texture = image if isinstance(image, Texture) else Texture(image, "trilinear", _PANORAMA_WRAP)
    texels = np.atleast_3d(texture.image)
    if texels.dtype == np.uint8:
        texels = decode_srgb(np.arange(256, dtype=np.float32) / 255)[texels]
    elif not 0 <= texels.min() <= texels.max() <= _BRIGHTEST:  # Real files have infinite suns and negative noise.
        texels = np.nan_to_num(texels).clip(0, _BRIGHTEST)
    elif texture.image.ndim == 3 and (texture.filter, texture.wrap) == ("trilinear", _PANORAMA_WRAP):
        return texture
    return Texture(texels, "trilinear", _PANORAMA_WRAP)


def _check_direction(light: DirectionalLight | SpotLight) -> None:
    light._store(direction=values.vector("direction", light.direction))
    if not any(light.direction):
        raise RasterError("a light's direction must not be (0, 0, 0)")


def _check_positional(light: PointLight | SpotLight) -> None:
    _check_emission(light)
    light._store(
        position=values.vector("position", light.position),
        attenuation=values.vector("attenuation", light.attenuation),
        follow_camera=values.flag("follow_camera", light.follow_camera),
        range=None if light.range is None else values.number("range", light.range, 1e-30),
    )
    if min(light.attenuation) < 0 or not any(light.attenuation):
        raise RasterError(f"attenuation needs a positive term and no negative one, not {light.attenuation}")


def _check_emission(light: Light) -> None:
    color = values.rgb("a light's color", light.color)
    light._store(color=color, intensity=values.number("intensity", light.intensity, 0))


# A key light over the left shoulder and a weak fill from the right, so that any view of any mesh shows its form.
DEFAULT_LIGHTS: tuple[Light, ...] = (
    AmbientLight(intensity=0.2),
    DirectionalLight((0.45, -0.6, -0.66), intensity=0.72, follow_camera=True),
    DirectionalLight((-0.8, 0.15, -0.55), (0.85, 0.92, 1.0), intensity=0.24, follow_camera=True),
)
