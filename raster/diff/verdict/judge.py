"""The cause of every pixel of a picture."""

import math
from typing import NamedTuple

import numpy as np

from raster.diff.verdict import tolerances
from raster.diff.verdict.records import (
    FIGURES_PER_PRIMITIVE,
    UNKNOWN_PRIMITIVE,
    Candidate,
    Desk,
    Evidence,
    Figure,
    Pixel,
    ProgramTraits,
    Terms,
)
from raster.diff.verdict.shades import probing_shader
from raster.diff.verdict.sweep import NEXT_BAND, NO_BAND_LEFT, judge_band
from raster.pipeline.inspection import (
    NO_PRIMITIVE,
    PIXEL,
    BinnedScene,
    Images,
    Job,
    ShaderRecord,
    clip_cull_and_bin,
    is_cancelled,
    records,
    share,
)
from raster.runtime.pointers import lane_rows
from raster.scene.frame import Frame, array_of
from raster.scene.profile import Profile
from raster.scene.values import Array

_SURVEYED_PIXELS = 40_000  # Sharpness is measured at about this many, or at all if there are fewer.
_FIRST_ROOM = 1024  # figures


class Verdict(NamedTuple):
    causes: Array  # (H, W) uint8
    unsharp: float  # the share of the picture where a wide range of colours would pass


def judge(geometry: BinnedScene, reference: Images, observed: Frame, profile: Profile, channels: int) -> Verdict:
    """`reference` holds all three images of `geometry`. The first `channels` of the observed colour are judged."""
    height, width = reference.color.shape
    terms = Terms.zeros(1)
    terms["step"], terms["depth_step"] = 2.0**-profile.subpixel_bits, 2.0**-profile.depth_bits
    terms["mip_error"], terms["channels"], terms["margin"] = profile.mip_error, channels, _margin(geometry.job)
    terms["survey_step"] = max(1, round(math.sqrt(width * height / _SURVEYED_PIXELS)))
    samplers = [linked.program.samplers for linked in geometry.tables.programs]
    programs = [(bool(each), any(sampler.filter == "trilinear" for sampler in each)) for each in samplers]
    evidence = Evidence(
        terms,
        ProgramTraits.table(programs),
        *reference,
        color=np.array(array_of(observed, "color"), order="C").view(np.int32).reshape(height, width),
        depth=np.zeros((0, 0), np.float32) if observed.depth is None else np.array(observed.depth, order="C"),
        primitives=_frame_primitives(geometry.job, observed),
    )
    job = _probing_job(geometry, int(terms["margin"][0]))
    found, sharpness = np.zeros((height, width), np.uint8), np.zeros((height, 2), np.int64)

    def judge_share(thread: int, tasks: Array) -> None:
        desk, band = _desk(job, len(geometry.bins.outcomes), _FIRST_ROOM), NEXT_BAND
        while band != NO_BAND_LEFT and not is_cancelled(tasks):
            band = judge_band(job, desk, geometry.bins, evidence, found, sharpness, tasks, band)
            if band >= 0:
                desk = _desk(job, len(geometry.bins.outcomes), 4 * len(desk.figures))

    share(geometry.schedule.workers, 8 * width * height, judge_share)
    surveyed, sharp = sharpness.sum(axis=0)
    return Verdict(found, float(1 - sharp / max(surveyed, 1)))


def _margin(job: Job) -> int:
    """How many pixels around the one that is judged may have to be looked at, to follow a shifted line."""
    states = job.states[job.draws["state"]]
    has_lines = (job.draws["corners"] == 2) | ((job.draws["corners"] == 3) & (states["polygon_mode"] == records.LINE))
    return int(states["line_width"][has_lines].max(initial=0)) // PIXEL + 1


def _probing_job(geometry: BinnedScene, margin: int) -> Job:
    """The job with probing shaders. Its bins are filled again, with what the reference only just culled or missed."""
    job, settings, states = geometry.job, geometry.job.settings.copy(), geometry.job.states.copy()
    settings["sample_radius"] += math.ceil(PIXEL * (margin + tolerances.LINE_SHIFT + tolerances.LINE_END))
    states["cull"] = 0
    for name, grown in {"left": -margin, "bottom": -margin, "right": margin, "top": margin}.items():
        states[name] = np.maximum(states[name] + grown, 0)
    geometry.with_job(settings=settings, states=states).schedule.for_primitives(clip_cull_and_bin)
    return job._replace(shaders=ShaderRecord.table(probing_shader(linked) for linked in geometry.tables.programs))


def _frame_primitives(job: Job, observed: Frame) -> Array:
    """The observed ids as primitives numbered through the frame."""
    objects, primitives = observed.object_ids, observed.primitive_ids
    if objects is None or primitives is None:
        return np.zeros((0, 0), np.int32)
    first, count = (np.append(job.draws[name], 0).astype(np.int32) for name in ("first_primitive", "primitive_count"))
    draw = np.where((objects >= 0) & (objects < len(job.draws)), objects, len(job.draws))
    exists = (primitives >= 0) & (primitives < count[draw])
    numbers = np.where(exists, first[draw] + primitives, np.int32(UNKNOWN_PRIMITIVE))
    numbers[(objects == NO_PRIMITIVE) & (primitives == NO_PRIMITIVE)] = NO_PRIMITIVE
    return np.ascontiguousarray(numbers)


def _desk(job: Job, primitives: int, room: int) -> Desk:
    rows = 4 * max(int(job.shaders[name].max(initial=0)) for name in ("input_rows", "output_rows"))
    return Desk(
        pixel=Pixel.zeros(1),
        nearby=np.empty((primitives, 3), np.int32),
        figures=Figure.zeros(room + FIGURES_PER_PRIMITIVE + 1),
        candidates=Candidate.zeros(room + FIGURES_PER_PRIMITIVE),
        scratch=records.Scratch.zeros(1),
        inputs=lane_rows(rows, np.float32),
        outputs=lane_rows(rows, np.float32),
    )
