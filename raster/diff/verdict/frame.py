"""The verdict on a frame of a resolved scene: draws the reference, and gives each differing pixel its cause."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from raster.diff.causes import UNEXPLAINED
from raster.diff.reference import Reference
from raster.diff.verdict import records as verdict
from raster.diff.verdict import tolerances
from raster.diff.verdict.bands import NEXT_BAND, NO_BAND_LEFT, judge_band
from raster.diff.verdict.records import OFF_LEVEL, SETUPS_PER_PRIMITIVE, UNKNOWN_PRIMITIVE, Frames, Scratch
from raster.diff.verdict.shading import probing_shader
from raster.pipeline import inspection
from raster.pipeline.inspection import NO_PRIMITIVE, PIXEL, BinnedScene, Job, ShaderRecord, records
from raster.runtime.pointers import lane_rows
from raster.runtime.records import Table
from raster.scene.frame import Frame, array_of
from raster.scene.profile import Profile, choice_of, rounding_bias
from raster.scene.values import Array

_SURVEYED_PIXELS = 40_000  # `unsharp` is measured at about this many, or at all if there are fewer.
_INITIAL_CAPACITY = 1024  # set-up primitives


class Judgement(NamedTuple):
    reference: Frame  # with colour, depth and ids
    causes: Array  # (H, W) uint8, as in `raster.diff.causes`
    unsharp: float  # the share of the picture where a wide range of colours would pass
    off_level: Array  # (H, W) bool: explained, but not at a mip level close to the profile's


def judge_readings(
    reference: Reference, readings: list[Frame], profile: Profile, stops_early: bool = False
) -> Judgement:
    """Judge a frame that has one reading of its object ids, or two, of which each pixel may take either.

    Each pixel first takes the reference's id, and the other only if that fails. Judged whole, each reading would be
    wrong at many pixels, and the search is shortened in a band that has many unexplained ones.

    stops_early: it may return at the first unexplained pixel, with the other pixels not judged.
    """
    if len(readings) == 1:
        return _judge_frame(reference, readings[0], profile, stops_early)
    first, second = (array_of(reading, "object_ids") for reading in readings)

    def judged(takes_second: Array) -> Judgement:
        frame = dataclasses.replace(readings[0], object_ids=np.where(takes_second, second, first))
        return _judge_frame(reference, frame, profile, stops_early=False)

    binned = reference.bin(profile)
    takes_second = second == binned.ids(binned.rasterize(visibility=True).visibility)[0]
    result = judged(takes_second)
    retry = (result.causes == UNEXPLAINED) & (first != second)
    if retry.any():
        result.causes[retry] = judged(takes_second ^ retry).causes[retry]
    return result


def _judge_frame(source: Reference, observed: Frame, profile: Profile, stops_early: bool) -> Judgement:
    """Judge the observed colour, and its depth and ids if it has them."""
    binned = source.bin(profile)
    reference = binned.rasterize(color=True, depth=True, visibility=True)
    frame = Frame(reference.rgba, reference.depth, *binned.ids(reference.visibility))
    height, width = reference.color.shape
    samplers = [linked.program.samplers for linked in binned.tables.programs]
    programs = [(bool(each), any(sampler.needs_level for sampler in each)) for each in samplers]
    params = _params(profile)
    params["channels"], params["margin"], params["stops_early"] = (
        source.channels,
        _margin(source, binned.job),
        stops_early,
    )
    params["survey_step"] = max(1, round(math.sqrt(width * height / _SURVEYED_PIXELS)))
    params["has_mipmap"] = any(has_mipmap for _, has_mipmap in programs)
    frames = Frames(
        params,
        verdict.ProgramTraits.table(programs),
        *reference,
        color=source.observed.view(np.int32).reshape(height, width),
        depth=np.zeros((0, 0), np.float32) if observed.depth is None else np.array(observed.depth, order="C"),
        primitives=_frame_primitives(binned.job, observed),
    )
    job = _probing_job(binned, int(params["margin"][0]))
    found, sharpness = np.zeros((height, width), np.uint8), np.zeros((height, 2), np.int64)

    def judge_share(thread: int, tasks: Array) -> None:
        scratch, band = _new_scratch(job, len(binned.bins.outcomes), _INITIAL_CAPACITY), NEXT_BAND
        while band != NO_BAND_LEFT and not inspection.is_cancelled(tasks):
            band = judge_band(job, scratch, binned.bins, frames, found, sharpness, tasks, band)
            if band >= 0:
                scratch = _new_scratch(job, len(binned.bins.outcomes), 4 * len(scratch.setups))

    inspection.share(binned.schedule.workers, 8 * width * height, judge_share)
    surveyed, sharp = sharpness.sum(axis=0)
    return Judgement(frame, found % OFF_LEVEL, float(1 - sharp / max(surveyed, 1)), found >= OFF_LEVEL)


def compile_judge() -> None:
    """Fill the cache with the verdict's kernels, by judging a picture without rows."""
    examples = inspection.example_arguments()
    job, (ints, floats, _) = examples["job"]._replace(settings=records.Settings.zeros(1)), examples["images"]
    frames = Frames(verdict.Params.zeros(1), verdict.ProgramTraits.zeros(0), ints, floats, ints, ints, floats, ints)
    found, sharpness, counter = np.zeros((0, 0), np.uint8), np.zeros((0, 2), np.int64), np.zeros(1, np.int64)
    judge_band(job, _new_scratch(job, 0, 0), examples["bins"], frames, found, sharpness, counter, NEXT_BAND)


def _params(profile: Profile) -> Table[verdict.Params]:
    params = verdict.Params.zeros(1)
    for name in ("vertex_error", "interpolates_snapped", "offscreen_points"):
        params[name] = choice_of(profile, name)
    params["step"] = max(2.0**-profile.subpixel_bits, choice_of(profile, "vertex_error"))
    params["rounding_x"], params["rounding_y"] = rounding_bias(choice_of(profile, "snap_rounding"))
    params["depth_step"], params["mip_error"] = 2.0**-profile.depth_bits, profile.mip_error
    params["texel_error"] = max(tolerances.TEXEL_POSITION, 2.0 ** -choice_of(profile, "filter_bits"))
    return params


def _margin(reference: Reference, job: Job) -> int:
    """How many pixels around the one that is judged may have to be looked at, to follow a shifted line."""
    return int(job.states["line_width"][job.draws["state"][reference.is_line]].max(initial=0)) // PIXEL + 1


def _probing_job(binned: BinnedScene, margin: int) -> Job:
    """The job with probing shaders. Its bins are filled again, with what the reference only just culled or missed."""
    job, settings, states = binned.job, binned.job.settings.copy(), binned.job.states.copy()
    settings["sample_radius"] += math.ceil(PIXEL * (margin + tolerances.LINE_SHIFT + tolerances.LINE_END))
    states["cull"] = 0
    for name, grown in {"left": -margin, "bottom": -margin, "right": margin, "top": margin}.items():
        states[name] = np.maximum(states[name] + grown, 0)
    inspection.stages.run(binned.with_job(settings=settings, states=states).schedule, vertices=False)
    return job._replace(shaders=ShaderRecord.table(probing_shader(linked) for linked in binned.tables.programs))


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


def _new_scratch(job: Job, primitives: int, capacity: int) -> Scratch:
    rows = 4 * max(int(job.shaders[name].max(initial=0)) for name in ("input_rows", "output_rows"))
    return Scratch(
        pixel=verdict.Pixel.zeros(1),
        nearby=np.empty((primitives, 3), np.int32),
        setups=verdict.Setup.zeros(capacity + SETUPS_PER_PRIMITIVE + 1),
        candidates=verdict.Candidate.zeros(capacity + SETUPS_PER_PRIMITIVE),
        pipeline=records.Scratch.zeros(1),
        inputs=lane_rows(rows, np.float32),
        outputs=lane_rows(rows, np.float32),
    )
