"""The CPU backend: the stages in order, each shared out among the threads."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from raster import limits
from raster.pipeline.blending import SRGB_TABLES
from raster.pipeline.fragments import visible_shader
from raster.pipeline.framebuffer import resolve
from raster.pipeline.records import Band, Bins, Images, Job
from raster.pipeline.scheduling.bands import draw_bands
from raster.pipeline.scheduling.binning import bin_primitives, count_fates
from raster.pipeline.scheduling.memory import Buffers, Memory
from raster.pipeline.scheduling.signatures import stage_address, types_of
from raster.pipeline.scheduling.states import settings_record
from raster.pipeline.scheduling.tables import Assembly, assemble_draws
from raster.pipeline.vertices import transform_vertices
from raster.planning.plan import Plan, Planner
from raster.runtime.workers import Workers, available_threads
from raster.scene import values
from raster.scene.frame import ARRAYS, Frame
from raster.scene.profile import Profile
from raster.scene.scene import Scene
from raster.scene.values import Array

_WORTH_A_THREAD = 8192  # vertices, primitives or pixels; less is done before another thread has woken up
_GIVE_UP = 1 << 40  # a task number past the last


class Geometry(NamedTuple):
    """A scene after the vertex stage and binning. It is valid until its backend is used again."""

    plan: Plan
    assembly: Assembly
    job: Job
    bins: Bins
    bands: list[Band]


class CpuBackend:
    counts_primitives = True  # It gives the output "stats" itself.

    def __init__(self, threads: int | None = None, profile: Profile | None = None) -> None:
        threads = available_threads() if threads is None else values.integer("threads", threads, 1, limits.THREADS)
        self._workers = Workers(threads)
        self._profile = profile or Profile()
        self._planner = Planner()
        self._memory = Memory()
        self._kept: tuple[tuple[object, ...], Assembly, Array, Buffers] | None = None

    def render(self, scene: Scene, outputs: Collection[str]) -> Frame:
        geometry = self.geometry(scene, outputs)
        surfaces = [name for name in ("barycentric", "view_depth", "normals") if name in outputs]
        images = self.draw(geometry, "color" in outputs, "depth" in outputs, "ids" in outputs or bool(surfaces))

        fields: dict[str, Any] = {}
        if "color" in outputs:
            fields["color"] = images.color.view(np.uint8).reshape(*images.color.shape, 4)
        if "depth" in outputs:
            fields["depth"] = images.depth
        if "ids" in outputs:
            fields["object_ids"], fields["primitive_ids"] = self.ids(geometry, images.owners)
        if surfaces:
            fields |= self._surfaces(geometry, images.owners, surfaces)
        if "stats" in outputs:
            fields["stats"] = count_fates(geometry.bins)
        return Frame(**fields)

    def close(self) -> None:
        self._workers.close()

    def geometry(self, scene: Scene, outputs: Collection[str] = ("color",)) -> Geometry:
        """Assemble the draws, transform their vertices, then clip, cull and bin their primitives."""
        plan = self._planner.plan(scene, normals="normals" in outputs)
        assembly, settings, (vertices, windows, bins, bands) = self._assembled(scene, plan, "color" in outputs)
        job = Job(
            settings=settings, uniforms=plan.uniforms, vertices=vertices, windows=windows, srgb_tables=SRGB_TABLES,
            draws=assembly.draws, states=assembly.states, shaders=assembly.shaders, textures=assembly.textures,
            group_draws=assembly.group_draws,
        )  # fmt: skip
        self.share(len(windows), lambda me, tasks: transform_vertices(job, bands[me], assembly.vertex_tasks, tasks))
        self.share(len(bins.fates), lambda me, tasks: bin_primitives(job, bands[me], bins, assembly.group_tasks, tasks))
        return Geometry(plan, assembly, job, bins, bands)

    def draw(self, geometry: Geometry, color: bool, depth: bool, owners: bool) -> Images:
        """Rasterize, test, shade and blend, band by band, into the images that are asked for."""
        _, _, job, bins, bands = geometry
        width, height = job.settings[["width", "height"]].item()
        wanted = ((color, np.int32), (depth, np.float32), (owners, np.int32))
        images = Images(*(np.empty((height * is_wanted, width), dtype) for is_wanted, dtype in wanted))

        def draw_share(me: int, tasks: Array) -> None:
            bands[me].cursor.view(np.uint8)[:] = 0
            while not draw_bands(job, bands[me], bins, images, tasks) and not self.has_given_up(tasks):
                pass

        if color or depth or owners:
            self.share(width * height + len(bins.fates), draw_share)
        return images

    def ids(self, geometry: Geometry, owners: Array) -> tuple[Array, Array]:
        from raster.pipeline.gbuffer import split_owners

        objects, primitives = np.empty_like(owners), np.empty_like(owners)
        self.share(owners.size, lambda _, tasks: split_owners(geometry.job, owners, objects, primitives, tasks))
        return objects, primitives

    def share(self, amount: int, work: Callable[[int, Array], None]) -> None:
        """Run `work(thread, tasks)` on as many threads as `amount` is worth. `tasks[0]` is the next task's number."""
        tasks = np.zeros(1, np.int64)
        self._workers.run(lambda me: work(me, tasks), 1 + amount // _WORTH_A_THREAD, lambda: tasks.fill(_GIVE_UP))

    @staticmethod
    def has_given_up(tasks: Array) -> bool:
        return bool(tasks[0] >= _GIVE_UP)

    def _assembled(self, scene: Scene, plan: Plan, with_color: bool) -> tuple[Assembly, Array, Buffers]:
        clear = scene.background, scene.clear_depth, scene.clear_stencil
        key = (id(plan.draws), scene.size, scene.samples, scene.srgb, clear, with_color)
        if self._kept is None or self._kept[0] != key:
            assembly = assemble_draws(plan.draws, scene.size, scene.samples, with_color)
            settings = settings_record(scene.size, scene.samples, scene.srgb, clear, self._profile).copy()
            if with_color:
                settings["shade_visible"] = stage_address(visible_shader(scene.samples))
                settings["resolve"] = stage_address(resolve) if scene.samples > 1 else 0
            self._kept = key, assembly, settings, self._memory.buffers(assembly, settings[0], self._workers.count)
        return self._kept[1:]

    def _surfaces(self, geometry: Geometry, owners: Array, names: list[str]) -> dict[str, Array]:
        from raster.pipeline.gbuffer import Surfaces, describe_surfaces, sources_of

        (height, width), plan, job = owners.shape, geometry.plan, geometry.job
        shapes = [(height if name in names else 0, width, *ARRAYS[name][1]) for name in Surfaces._fields]
        out = Surfaces(*(np.zeros(shape, np.float32) for shape in shapes))
        sources, depth_row = sources_of(plan, "normals" in names), np.array(plan.depth_row, np.float32)
        self.share(owners.size, lambda _, tasks: describe_surfaces(job, owners, sources, depth_row, out, tasks))
        return {name: getattr(out, name) for name in names}


def compile_last_stages() -> None:
    """Fill the cache with the kernels that every frame needs, beginning with those that it needs last."""
    draw_bands.compile(types_of("job", "band", "bins", "images", "counter"))  # type: ignore[attr-defined]
    bin_primitives.compile(types_of("job", "band", "bins", "tasks", "counter"))  # type: ignore[attr-defined]
    transform_vertices.compile(types_of("job", "band", "tasks", "counter"))  # type: ignore[attr-defined]
