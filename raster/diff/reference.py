"""The reference for one scene, drawn as one rasterizer after another would draw it, and how well each one matches."""

from typing import NamedTuple

import numpy as np

from raster.diff import texturing
from raster.pipeline import inspection
from raster.pipeline.inspection import PIXEL, BinnedScene, CpuBackend, ShaderRecord, records
from raster.runtime.jit import kernel
from raster.scene.profile import Profile, choice_of
from raster.scene.scene import Scene
from raster.scene.values import Array

WRONG_PIXEL = 24**2  # the most that one pixel adds to a mismatch
_DEFAULT_CHOICES = texturing.sampler_choices(Profile())


class Deviation(NamedTuple):
    """A departure from a profile, which is tried as the explanation of a picture. Lengths are in pixels, with y up."""

    shift: tuple[float, float] = (0, 0)
    shrinkage: float = 0  # of the viewport's sides, about its centre
    only_lines: bool = False  # whether those two spare triangles and points
    whole_pixels: tuple[float, float] | None = None  # Vertices snap to whole pixels, whose sample lies here.
    mip_bias: float = 0
    mip_steepness: float = 1


NONE = Deviation()


class Reference:
    """scene: a resolved one. color, channels: the observed picture, and how many of its channels count."""

    def __init__(self, scene: Scene, color: Array, channels: int) -> None:
        self.scene, self.observed, self.channels = scene, np.array(color, order="C"), channels
        self._cpu = CpuBackend()
        self._binned = self._cpu.bin(scene)
        self._choices = _DEFAULT_CHOICES.copy()
        self._mismatches: dict[tuple[Profile, Deviation], int] = {}
        self._everywhere = np.ones(color.shape[:2], bool)
        job, self.draws = self._binned.job, self._binned.plan.draws
        corners, states = job.draws["corners"], job.states[job.draws["state"]]
        # For each draw:
        self.is_line = (corners == 2) | ((corners == 3) & (states["polygon_mode"] == records.LINE))
        self.is_point = corners == 1
        self.is_opaque = ~states["blends"] & (states["channel_mask"] == -1)

    def close(self) -> None:
        self._cpu.close()

    def bin(self, profile: Profile, deviation: Deviation = NONE) -> BinnedScene:
        """Run the geometry stages. The result is valid until the next call."""
        job, settings = self._binned.job, inspection.scene_settings(self.scene, True, profile)
        if deviation.whole_pixels:
            settings = settings.copy()
            settings["snap_step"] = PIXEL
            if self.scene.samples == 1:
                settings["sample_offsets"][0, 0], settings["sample_radius"] = deviation.whole_pixels, PIXEL // 2
                settings["sample_x"][0, 0], settings["sample_y"][0, 0] = np.multiply(deviation.whole_pixels, PIXEL)
        if any(deviation.shift) or deviation.shrinkage:
            job = inspection.with_own_states(job)
            is_moved, states = self.is_line | (not deviation.only_lines), job.states
            for axis, side, step, shift in zip(
                "xy", ("width", "height"), ("column", "row"), deviation.shift, strict=True
            ):
                states[f"centre_{axis}"][is_moved] += shift
                states[f"half_{side}"][is_moved] -= deviation.shrinkage / 2
                states[f"ndc_per_{step}"] = 1 / states[f"half_{side}"].clip(0.25)
        self._choices[:] = texturing.sampler_choices(profile, deviation.mip_bias, deviation.mip_steepness)
        job = texturing.with_textures(job, self.draws, choice_of(profile, "mipmap_filter"), self._choices)
        if (self._choices != _DEFAULT_CHOICES).any():
            shaders = ShaderRecord.table(map(texturing.adjustable_shader, self._binned.tables.programs))
            job = job._replace(shaders=shaders)
        schedule = self._binned.schedule._replace(job=job._replace(settings=settings))
        return self._binned._replace(schedule=inspection.process_geometry(schedule, profile))

    def picture(self, profile: Profile, deviation: Deviation = NONE) -> Array:
        return self.bin(profile, deviation).rasterize(color=True).rgba

    def mismatch(self, profile: Profile, deviation: Deviation = NONE) -> int:
        """How far that rasterizer's picture is from the observed one; 0 if only rounding differs."""
        if (profile, deviation) not in self._mismatches:
            self._mismatches[profile, deviation] = self.mismatch_of(self.picture(profile, deviation))
        return self._mismatches[profile, deviation]

    def mismatch_of(self, picture: Array, where: Array | None = None) -> int:
        first, second = (each.view(np.int32).ravel() for each in (picture, self.observed))
        return _squared_errors(first, second, (self._everywhere if where is None else where).ravel(), self.channels)


@kernel
def _squared_errors(first: Array, second: Array, where: Array, channels: int) -> int:
    """Their sum, less a level each for rounding. Each is capped, so that edges do not drown out textures."""
    total = 0
    for index in range(len(first)):
        a, b, error = first[index], second[index], 1
        if a != b and where[index]:
            for shift in range(0, 8 * channels, 8):
                error = max(error, abs((a >> shift & 255) - (b >> shift & 255)))
            total += min((error - 1) ** 2, WRONG_PIXEL)
    return total
