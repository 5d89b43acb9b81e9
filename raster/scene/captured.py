"""A scene that was recorded from an OpenGL program, with what a comparison has to know about the recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from raster.errors import RasterError
from raster.scene import values
from raster.scene.frame import Frame, arrays_of
from raster.scene.profile import Profile
from raster.scene.scene import Scene

_SHOWN_OMISSIONS = 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CapturedScene(Scene):
    """As a pass, it is sampled as its colour buffer holds it, whatever the background's alpha.

    incomplete: what the program drew that the scene does not hold, each with its draw call.
    observed: of a pass, what the driver drew: its colour, and perhaps its depth.
    profile: the precision of the driver and of the framebuffer.
    """

    incomplete: Sequence[str] = ()
    observed: Frame | None = None
    profile: Profile = field(default=Profile())

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store(incomplete=values.items("incomplete", self.incomplete, of="sentences"))
        values.instance("observed", self.observed, Frame, type(None))
        values.instance("profile", self.profile, Profile)
        for name, array in arrays_of(self.observed or Frame()).items():
            if array.shape[1::-1] != self.size:
                sizes = (*array.shape[1::-1], *self.size)
                raise RasterError("the observed {} is {}x{}, but the pass is {}x{}".format(name, *sizes))


def omissions(scene: Scene) -> str | None:
    """A sentence that says what an incomplete capture lacks."""
    if not isinstance(scene, CapturedScene) or not scene.incomplete:
        return None
    more = len(scene.incomplete) - _SHOWN_OMISSIONS
    listed = "; ".join([*scene.incomplete[:_SHOWN_OMISSIONS], *[f"and {more:,} more"] * (more > 0)])
    return f"the capture is incomplete: {listed}"


def check_complete(scene: Scene) -> None:
    """The program's picture holds what an incomplete scene lacks, so any verdict on it could be false."""
    if sentence := omissions(scene):
        raise RasterError(f"{sentence}. No verdict is given; to compare anyway, delete 'incomplete' from [capture]")


def observed_profile(scene: Scene, profile: Profile) -> Profile:
    """`profile`, made as coarse as the driver that a captured scene was drawn on."""
    if not isinstance(scene, CapturedScene):
        return profile
    bits = {
        key: min(getattr(each, key) for each in (profile, scene.profile)) for key in ("subpixel_bits", "depth_bits")
    }
    return replace(profile, **bits)
