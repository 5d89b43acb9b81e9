"""The cause of every pixel of a picture."""

import math
from typing import NamedTuple

import numpy as np

from raster.diff.verdict import records, tolerances
from raster.diff.verdict.records import Desk, Evidence
from raster.diff.verdict.shades import probing_shader
from raster.diff.verdict.sweep import NEXT_BAND, NO_BAND_LEFT, judge_band
from raster.pipeline.backend import CpuBackend, Geometry
from raster.pipeline.records import LINE, PIXEL, SCRATCH, SHADER, Images, Job
from raster.pipeline.scheduling.binning import bin_primitives
from raster.pipeline.visibility import NOBODY
from raster.runtime.pointers import lane_rows
from raster.scene.frame import Frame, array_of
from raster.scene.profile import Profile
from raster.scene.values import Array

_SURVEYED_PIXELS = 40_000  # Sharpness is measured at about this many, or at all if there are fewer.
_FIRST_ROOM = 1024  # figures


class Verdict(NamedTuple):
    causes: Array  # (H, W) uint8
    unsharp: float  # the share of the picture where a wide range of colours would pass


def judge(
    cpu: CpuBackend, geometry: Geometry, reference: Images, observed: Frame, profile: Profile, channels: int
) -> Verdict:
    """`reference` holds all three images of `geometry`. The first `channels` of the observed colour are judged."""
    height, width = reference.color.shape
    terms = np.zeros(1, records.TERMS)
    terms["step"], terms["depth_step"] = 2.0**-profile.subpixel_bits, 2.0**-profile.depth_bits
    terms["mip_error"], terms["channels"], terms["margin"] = profile.mip_error, channels, _margin(geometry.job)
    terms["survey_step"] = max(1, round(math.sqrt(width * height / _SURVEYED_PIXELS)))
    samplers = [linked.program.samplers for linked in geometry.assembly.programs]
    programs = [(bool(each), any(sampler.filter == "trilinear" for sampler in each)) for each in samplers]
    evidence = Evidence(
        terms,
        np.array(programs, records.PROGRAM),
        *reference,
        color=np.array(array_of(observed, "color"), order="C").view(np.int32).reshape(height, width),
        depth=np.zeros((0, 0), np.float32) if observed.depth is None else np.array(observed.depth, order="C"),
        primitives=_frame_primitives(geometry.job, observed),
    )
    job = _probing_job(cpu, geometry, int(terms["margin"][0]))
    found, sharpness = np.zeros((height, width), np.uint8), np.zeros((height, 2), np.int64)

    def judge_share(thread: int, tasks: Array) -> None:
        desk, band = _desk(job, len(geometry.bins.fates), _FIRST_ROOM), NEXT_BAND
        while band != NO_BAND_LEFT and not cpu.has_given_up(tasks):
            band = judge_band(job, desk, geometry.bins, evidence, found, sharpness, tasks, band)
            if band >= 0:
                desk = _desk(job, len(geometry.bins.fates), 4 * len(desk.figures))

    cpu.share(8 * width * height, judge_share)
    surveyed, sharp = sharpness.sum(axis=0)
    return Verdict(found, float(1 - sharp / max(surveyed, 1)))


def _margin(job: Job) -> int:
    """How many pixels around the one that is judged may have to be looked at, to follow a shifted line."""
    states = job.states[job.draws["state"]]
    has_lines = (job.draws["corners"] == 2) | ((job.draws["corners"] == 3) & (states["polygon_mode"] == LINE))
    return int(states["line_width"][has_lines].max(initial=0)) // PIXEL + 1


def _probing_job(cpu: CpuBackend, geometry: Geometry, margin: int) -> Job:
    """The job with probing shaders. Its bins are filled again, with what the reference only just culled or missed."""
    job, settings, states = geometry.job, geometry.job.settings.copy(), geometry.job.states.copy()
    settings["sample_reach"] += math.ceil(PIXEL * (margin + tolerances.LINE_SHIFT + tolerances.LINE_END))
    states["cull"] = 0
    for name, grown in {"left": -margin, "bottom": -margin, "right": margin, "top": margin}.items():
        states[name] = np.maximum(states[name] + grown, 0)
    loose, bins, groups = job._replace(settings=settings, states=states), geometry.bins, geometry.assembly.group_tasks
    cpu.share(len(bins.fates), lambda me, tasks: bin_primitives(loose, geometry.bands[me], bins, groups, tasks))
    return job._replace(shaders=np.array([probing_shader(linked) for linked in geometry.assembly.programs], SHADER))


def _frame_primitives(job: Job, observed: Frame) -> Array:
    """The observed ids as primitives numbered through the frame."""
    objects, primitives = observed.object_ids, observed.primitive_ids
    if objects is None or primitives is None:
        return np.zeros((0, 0), np.int32)
    first, count = (np.append(job.draws[name], 0).astype(np.int32) for name in ("first_primitive", "primitive_count"))
    draw = np.where((objects >= 0) & (objects < len(job.draws)), objects, len(job.draws))
    exists = (primitives >= 0) & (primitives < count[draw])
    numbers = np.where(exists, first[draw] + primitives, np.int32(records.UNKNOWN_PRIMITIVE))
    numbers[(objects == NOBODY) & (primitives == NOBODY)] = NOBODY
    return np.ascontiguousarray(numbers)


def _desk(job: Job, primitives: int, room: int) -> Desk:
    rows = 4 * max(int(job.shaders[name].max(initial=0)) for name in ("input_rows", "output_rows"))
    return Desk(
        pixel=np.zeros(1, records.PIXEL),
        nearby=np.empty((primitives, 3), np.int32),
        figures=np.zeros(room + records.FIGURES_PER_PRIMITIVE + 1, records.FIGURE),
        candidates=np.zeros(room + records.FIGURES_PER_PRIMITIVE, records.CANDIDATE),
        scratch=np.zeros(1, SCRATCH),
        inputs=lane_rows(rows, np.float32),
        outputs=lane_rows(rows, np.float32),
    )
