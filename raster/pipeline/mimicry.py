"""Mimicking another rasterizer's geometry stages, as far as a `Profile` asks for more than the frame's settings hold.

The kernels know only the reference's way. Their inputs and results are adjusted here, between the stages.
"""

import numpy as np

from raster.pipeline import records, stages
from raster.pipeline.records import CLIP_W, LANES, PIXEL, Job
from raster.pipeline.scheduling.threads import Schedule
from raster.runtime.records import Array
from raster.scene.profile import DEFAULTS, Profile, choice_of, rounding_bias

_CHOICES = ("snap_rounding", "interpolates_snapped", "guard_band", "offscreen_points")
_SIDES = records.LEFT | records.RIGHT | records.BOTTOM | records.TOP


def process_geometry(schedule: Schedule, profile: Profile) -> Schedule:
    """The geometry stages for any profile. Returns the schedule to rasterize."""
    if all(choice_of(profile, name) == DEFAULTS[name] for name in _CHOICES):
        stages.run(schedule)
        return schedule
    job = with_own_states(schedule.job)
    if not choice_of(profile, "guard_band"):
        job.states["guard_band"][job.draws["corners"] == 3] = 1
    stages.run(schedule._replace(job=job), primitives=False)

    counts = -(-job.draws["vertex_count"].astype(np.intp) // LANES) * LANES
    draw_of = np.repeat(np.arange(len(counts)), counts)
    windows, rounding = job.windows[: len(draw_of)], choice_of(profile, "snap_rounding")
    if choice_of(profile, "offscreen_points"):
        windows["outcode"][job.draws["corners"][draw_of] == 1] &= ~_SIDES
    if rounding != "nearest" or choice_of(profile, "interpolates_snapped"):
        job = _snap_again(job, draw_of, rounding, choice_of(profile, "interpolates_snapped"))
    schedule = schedule._replace(job=job)
    stages.run(schedule, vertices=False)
    return schedule


def with_own_states(job: Job) -> Job:
    """The job with a copy of its state for each draw, which the caller may change."""
    draws = job.draws.copy()
    draws["state"] = np.arange(len(draws))
    return job._replace(draws=draws, states=job.states[job.draws["state"]])


def _snap_again(job: Job, draw_of: Array, rounding: str, moves_vertices: bool) -> Job:
    """With `moves_vertices`, interpolation reads the snapped positions. Clipping still reads the exact ones."""
    vertices, windows = job.vertices[: len(draw_of)], job.windows[: len(draw_of)]
    job = job._replace(positions=job.vertices[:, : CLIP_W + 1].copy())
    step, w = job.settings["snap_step"][0] / PIXEL, vertices[:, CLIP_W].astype(np.float64)
    is_usable = windows["outcode"] & (records.NOT_FINITE | records.OUTSIDE_GUARD_BAND | records.BEHIND) == 0
    for column, (axis, side, bias) in enumerate(zip("xy", ("width", "height"), rounding_bias(rounding), strict=True)):
        centre, half = job.states[f"centre_{axis}"][draw_of], job.states[f"half_{side}"][draw_of]
        with np.errstate(all="ignore"):
            window = np.rint((vertices[:, column] / w * half + centre) / step + bias) * step
            if bias:
                windows[axis][is_usable] = window[is_usable] * PIXEL
            if moves_vertices:
                np.copyto(vertices[:, column], (window - centre) / half * w, where=np.isfinite(window))
    return job
