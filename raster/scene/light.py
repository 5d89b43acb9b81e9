"""Lights. Their positions and directions are in world space unless they follow the camera."""

from dataclasses import KW_ONLY, dataclass

from raster import limits
from raster.errors import RasterError
from raster.scene import values
from raster.scene.values import Immutable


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
            direction=values.vector("direction", self.direction),
            follow_camera=values.flag("follow_camera", self.follow_camera),
            shadows=values.flag("shadows", self.shadows),
            shadow_size=values.integer("shadow_size", self.shadow_size, 1, limits.TEXTURE_SIDE),
        )
        if not any(self.direction):
            raise RasterError("a light's direction must not be (0, 0, 0)")


@dataclass(frozen=True)
class PointLight(Immutable):
    """Light from one place. At distance d it is divided by a + b d + c d², where `attenuation` is (a, b, c)."""

    position: tuple[float, ...] = (0.0, 0.0, 0.0)
    color: tuple[float, ...] = (1.0, 1.0, 1.0)
    intensity: float = 1.0
    _: KW_ONLY
    attenuation: tuple[float, ...] = (1.0, 0.0, 0.0)
    follow_camera: bool = False

    def __post_init__(self) -> None:
        _check_emission(self)
        self._store(
            position=values.vector("position", self.position),
            attenuation=values.vector("attenuation", self.attenuation),
            follow_camera=values.flag("follow_camera", self.follow_camera),
        )
        if min(self.attenuation) < 0 or not any(self.attenuation):
            raise RasterError(f"attenuation needs a positive term and no negative one, not {self.attenuation}")


Light = AmbientLight | DirectionalLight | PointLight


def _check_emission(light: Light) -> None:
    color = values.rgb("a light's color", light.color)
    light._store(color=color, intensity=values.number("intensity", light.intensity, 0))


# A key light over the left shoulder and a weak fill from the right, so that any view of any mesh shows its form.
DEFAULT_LIGHTS: tuple[Light, ...] = (
    AmbientLight(intensity=0.2),
    DirectionalLight((0.45, -0.6, -0.66), intensity=0.72, follow_camera=True),
    DirectionalLight((-0.8, 0.15, -0.55), (0.85, 0.92, 1.0), intensity=0.24, follow_camera=True),
)
