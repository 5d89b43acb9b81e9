"""What a mesh file holds: nodes, and in glTF also an animation, lights and cameras."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from raster.errors import RasterError, shown
from raster.scene import values
from raster.scene.light import Light
from raster.scene.scene import Node


@dataclass(frozen=True, kw_only=True)
class Pose:
    """The state in which to show a model. An animation and a material variant go by their name or number."""

    time: float | None = None
    animation: str | int | None = None
    variant: str | int | None = None

    def __post_init__(self) -> None:
        if self.time is not None or self.animation is not None:  # To choose an animation is to leave the rest pose.
            object.__setattr__(self, "time", values.number("time", 0 if self.time is None else self.time))
        check_choice("animation", self.animation)
        check_choice("variant", self.variant)


class FileCamera(NamedTuple):
    """`settings` are keys of a scene file's `[camera]`. `aspect` is the picture's width / height, if the file says."""

    settings: Mapping[str, Any]
    aspect: float | None


class Model:
    """A file that has been read. `time` is in seconds, or None for the rest pose.

    This class serves the formats that hold nodes alone.
    """

    def __init__(self, nodes: list[Node]) -> None:
        self._nodes = nodes

    def choose(self, pose: Pose) -> None:
        """Select the animation and the material variant, before anything else is asked."""
        for what, wanted in (("animation", pose.animation), ("variant", pose.variant)):
            if wanted is not None:
                raise _only_in_gltf(what, wanted)

    def duration(self) -> float:
        """The time of the last keyframe."""
        return 0.0

    def nodes(self, time: float | None) -> list[Node]:
        return self._nodes

    def lights(self, time: float | None) -> list[Light]:
        return []

    def camera(self, wanted: str | int, time: float | None) -> FileCamera:
        raise _only_in_gltf("camera", wanted)


def check_choice(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, str | int | None):
        raise RasterError(f"{name} must be a name or a whole number, not {shown(value)}")


def _only_in_gltf(what: str, wanted: str | int) -> RasterError:
    return RasterError(f"there is no {what} {shown(wanted)}; {what}s are read only from glTF files")
