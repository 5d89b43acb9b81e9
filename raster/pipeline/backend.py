"""The CPU backend: it plans a scene, runs `stages.py` on it, and hands the images back as a `Frame`."""

import math
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from raster import limits
from raster.pipeline import mimicry, stages
from raster.pipeline.blending import SRGB_TABLES
from raster.pipeline.records import LANES, NO_IMAGES, Bins, Images, Job, Settings
from raster.pipeline.scheduling.binning import count_outcomes
from raster.pipeline.scheduling.memory import Buffers, Memory
from raster.pipeline.scheduling.tables import DrawTables, build_tables, scene_settings
from raster.pipeline.scheduling.threads import Schedule, share
from raster.planning.plan import Plan, Planner
from raster.runtime.pointers import aligned_empty
from raster.runtime.records import Array, Table
from raster.runtime.workers import Workers, available_threads
from raster.scene import values
from raster.scene.frame import ARRAYS, Frame
from raster.scene.profile import Profile
from raster.scene.scene import Node, Scene


class BinnedScene(NamedTuple):
    """A scene after the geometry stages. It is valid until its backend is used again."""

    plan: Plan
    tables: DrawTables
    schedule: Schedule
    shape: tuple[int, ...]  # of an image

    @property
    def job(self) -> Job:
        return self.schedule.job

    @property
    def bins(self) -> Bins:
        return self.schedule.bins

    def locate(self, primitive: int) -> tuple[int, int]:
        """The draw of one of the frame's primitives, and its id within that draw."""
        draw = int(self.job.group_draws[primitive // LANES])
        return draw, primitive - int(self.job.draws[draw].first_primitive)

    def with_job(self, **changes: Any) -> "BinnedScene":
        return self._replace(schedule=self.schedule._replace(job=self.job._replace(**changes)))

    def rasterize(self, *, color: bool = False, depth: bool = False, visibility: bool = False) -> Images:
        """Draw the images that are asked for."""
        images = _new_images(self.shape, color, depth, visibility)
        stages.run(self.schedule, vertices=False, primitives=False, images=images)
        return images

    def ids(self, visibility: Array) -> tuple[Array, Array]:
        """The object ids and the primitive ids in a visibility buffer."""
        from raster.pipeline.gbuffer import split_ids

        ids = np.empty_like(visibility), np.empty_like(visibility)
        share(self.schedule.workers, visibility.size, lambda _, counter: split_ids(self.job, visibility, *ids, counter))
        return ids

    def gbuffer(self, visibility: Array, names: list[str]) -> dict[str, Array]:
        from raster.pipeline.gbuffer import GBuffer, fill_gbuffer, mesh_sources

        (height, width), plan = visibility.shape, self.plan
        shapes = [(height if name in names else 0, width, *ARRAYS[name][1]) for name in GBuffer._fields]
        out = GBuffer(*(np.zeros(shape, np.float32) for shape in shapes))
        inputs = self.job, visibility, mesh_sources(plan, "normals" in names), np.array(plan.depth_row, np.float32)
        share(self.schedule.workers, visibility.size, lambda _, counter: fill_gbuffer(*inputs, out, counter))
        return {name: getattr(out, name) for name in names}


def _new_images(shape: tuple[int, ...], *wanted: bool) -> Images:
    pairs = zip(wanted, NO_IMAGES, strict=True)
    return Images(*[aligned_empty(shape, none.dtype) if is_wanted else none for is_wanted, none in pairs])


@dataclass
class _Retained:
    """What one frame leaves for the next."""

    planner: Planner = field(default_factory=Planner)
    memory: Memory = field(default_factory=Memory)
    seconds: float = math.inf  # that the last frame took
    key: tuple[object, ...] = ()
    tables: tuple[DrawTables, Table[Settings], Buffers] | None = None


# For a program that calls `raster.render` for each small frame, planning and allocating would take longer than drawing.
# So the backend that closed last leaves its state to the next one, for as long as the scene's first node lives.
_handed_down: WeakKeyDictionary[Node, _Retained] = WeakKeyDictionary()
_REFERENCE = Profile()
_MOST_HANDED_DOWN = 16 << 20  # bytes of buffers
_WORTH_STARTING_THREADS = 0.003  # seconds


class CpuBackend:
    counts_primitives = True  # It gives the output "stats" itself.
    driver = "rastertwin's CPU backend"

    def __init__(self, threads: int | None = None, profile: Profile | None = None) -> None:
        threads = available_threads() if threads is None else values.integer("threads", threads, 1, limits.THREADS)
        self._workers = Workers(threads)
        self._profile, self._mimics = profile or _REFERENCE, profile is not None
        self._retained = _Retained()
        self._first_node: Node | None = None

    def render(self, scene: Scene, outputs: Collection[str]) -> Frame:
        start, workers = time.perf_counter(), self._workers
        if scene.nodes and self._first_node is None:
            self._retained = _handed_down.pop(scene.nodes[0], self._retained)
            workers = workers if self._retained.seconds > _WORTH_STARTING_THREADS else Workers(1)
        derived = [name for name in ("barycentric", "view_depth", "normals") if name in outputs]
        needs_ids = "ids" in outputs or bool(derived)
        images = _new_images(scene.size[::-1], "color" in outputs, "depth" in outputs, needs_ids)
        binned = self.bin(scene, outputs, workers, images)
        self._first_node = scene.nodes[0] if scene.nodes else None
        fields: dict[str, Any] = binned.gbuffer(images.visibility, derived) if derived else {}
        if "color" in outputs:
            fields["color"] = images.rgba
        if "depth" in outputs:
            fields["depth"] = images.depth
        if "ids" in outputs:
            fields["object_ids"], fields["primitive_ids"] = binned.ids(images.visibility)
        if "stats" in outputs:
            fields["stats"] = count_outcomes(binned.bins)
        self._retained.seconds = time.perf_counter() - start
        return Frame(**fields)

    def close(self) -> None:
        self._workers.close()
        retained, node, self._retained, self._first_node = self._retained, self._first_node, _Retained(), None
        if node is not None and retained.memory.size <= _MOST_HANDED_DOWN:
            retained.planner.release_nodes()
            _handed_down.clear()
            _handed_down[node] = retained

    def bin(
        self, scene: Scene, outputs: Collection[str] = ("color",), workers: Workers | None = None,
        images: Images = NO_IMAGES,
    ) -> BinnedScene:  # fmt: skip
        """Plan the draws, transform their vertices, clip, cull and bin their primitives, and draw any `images`."""
        plan = self._retained.planner.plan(scene, normals="normals" in outputs)
        tables, settings, (vertices, windows, bins, bands) = self._tables(scene, plan, "color" in outputs)
        job = Job(
            settings=settings, uniforms=plan.uniforms, vertices=vertices, positions=vertices, windows=windows,
            draws=tables.draws, states=tables.states, shaders=tables.shaders, textures=tables.textures,
            group_draws=tables.group_draws, srgb_tables=SRGB_TABLES,
        )  # fmt: skip
        schedule = Schedule(workers or self._workers, job, bins, bands, tables.vertex_tasks, tables.group_tasks)
        if self._mimics:
            schedule = mimicry.process_geometry(schedule, self._profile)
        stages.run(schedule, vertices=not self._mimics, primitives=not self._mimics, images=images)
        return BinnedScene(plan, tables, schedule, scene.size[::-1])

    def _tables(self, scene: Scene, plan: Plan, with_color: bool) -> tuple[DrawTables, Table[Settings], Buffers]:
        clear = scene.background, scene.clear_depth, scene.clear_stencil
        retained, threads = self._retained, self._workers.count
        key = (id(plan.draws), scene.size, scene.samples, scene.srgb, clear, with_color, self._profile, threads)
        if retained.tables is None or retained.key != key:
            tables = build_tables(plan.draws, scene.size, scene.samples, with_color)
            settings = scene_settings(scene, with_color, self._profile)
            retained.key, retained.tables = (
                key,
                (tables, settings, retained.memory.buffers(tables, settings[0], threads)),
            )
        return retained.tables
