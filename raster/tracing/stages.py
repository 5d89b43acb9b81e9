"""A picture of each stage of the pipeline, with a sentence and its counts.

For one of them: `with Stages(scene) as stages: image = stages.stage("overdraw").image`.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from raster.formats.image.previews import id_colors, picture
from raster.pipeline.inspection import CpuBackend
from raster.scene import values
from raster.scene.frame import array_of
from raster.scene.scene import Scene
from raster.scene.values import Array
from raster.tracing import measurements, palette
from raster.tracing.captions import CAPTIONS
from raster.tracing.grid import Grid, choose_grid, draw_grid
from raster.tracing.measurements import WITH_MIPS, WITHOUT_MIPS, Measurements, Visible
from raster.tracing.observer import Observer
from raster.tracing.palette import Rgb, over_backdrop

STAGES = tuple(CAPTIONS)  # in the pipeline's order
FROM_OUTSIDE = ("world", "volume", "fates")
ON_SCREEN = tuple(name for name in STAGES if name not in (*FROM_OUTSIDE, "coverage"))  # pixel for pixel with the frame


class Count(NamedTuple):
    """A line under a picture. With a colour, it is also the picture's legend."""

    label: str
    value: int | str
    color: Rgb | None = None


class Stage(NamedTuple):
    """image: (H, W, 4) uint8 with straight alpha, row 0 on top."""

    name: str
    title: str
    sentence: str
    image: Array
    counts: Sequence[Count]


_View = tuple[tuple[int, int], float]  # a picture's size, and the degrees by which the observer has turned
_Drawn = tuple[Array, list[Count]]


class Stages:
    """The stages of one scene, each drawn when it is asked for. A backend that is given stays the caller's to close."""

    def __init__(self, scene: Scene, backend: CpuBackend | None = None) -> None:
        self._own_backend = None if backend else CpuBackend()
        self.measured = Measurements(scene, backend or self._own_backend)  # type: ignore[arg-type]

    def stage(self, name: str, *, size: tuple[int, int] | None = None, turn: float = 0.0) -> Stage:
        """One of `STAGES`, as large as the scene's picture.

        size: another size for those that are not `ON_SCREEN`. turn: degrees to walk round, for those `FROM_OUTSIDE`.
        """
        values.choice("stage", name, STAGES)
        image, counts = getattr(self, f"_{name}")((size or self.measured.scene.size, turn))
        return Stage(name, CAPTIONS[name].title, CAPTIONS[name].sentence, image, counts)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._own_backend:
            self._own_backend.close()

    @cached_property
    def visible(self) -> Visible:
        return measurements.find_visible(self.measured)

    @cached_property
    def grid(self) -> Grid:
        return choose_grid(self.measured, self.visible)

    @cached_property
    def _observer(self) -> Observer:
        return Observer(self.measured)

    @cached_property
    def _facing(self) -> Array:
        """(H, W, 1): 1 where a surface faces the eye, and less as it turns away. It keeps a flat colour's form."""
        normals, back = self.measured.array("normals"), self.measured.scene.camera.view[2, :3]
        cosine = np.abs(normals @ back) / (np.linalg.norm(back) or 1)
        return np.where(normals.any(axis=2), 0.4 + 0.6 * np.nan_to_num(cosine).clip(0, 1), 1)[..., None]

    def _world(self, view: _View) -> _Drawn:
        measured, observer = self.measured, self._observer
        far = Count("far plane", "", palette.PINK) if observer.shows_far_plane else Count("far plane", "further on")
        vertices = sum(len(node.mesh.positions) for node in measured.resolved.nodes)
        counts = [Count("nodes", len(measured.scene.nodes)), Count("vertices", vertices)]
        counts += [Count("primitives", measured.stats.submitted), Count("near plane", "", palette.CYAN), far]
        return observer.world(*view), counts

    def _volume(self, view: _View) -> _Drawn:
        stats = self.measured.stats
        counts = [Count("primitives kept", stats.drawn + stats.culled), Count("left out", stats.clipped)]
        counts += [Count("near plane", "z = -1", palette.CYAN), Count("far plane", "z = 1", palette.PINK)]
        return self._observer.volume(*view), counts

    def _fates(self, view: _View) -> _Drawn:
        stats = self.measured.stats
        beside = stats.clipped - stats.behind - stats.too_near - stats.too_far
        elsewhere = {"behind the eye": stats.behind, "too near": stats.too_near, "too far": stats.too_far}
        return self._observer.fates(*view), [
            Count("drawn whole", stats.drawn - stats.cut - stats.missed, palette.GREEN),
            Count("cut, then drawn", stats.cut, palette.AMBER),
            Count("reach no sample", stats.missed, palette.VIOLET),
            Count("culled", stats.culled, palette.RED),
            Count("beside the view", beside, palette.SLATE),
            *(Count(label, count, palette.SLATE) for label, count in elsewhere.items() if count),
        ]

    def _wireframe(self, view: _View) -> _Drawn:
        """An edge is in front where it is no deeper than the surfaces, once those are pushed back a little."""
        measured = self.measured
        filled = measured.nearest(polygon_offset=(1.5, 4))
        lines = measured.nearest(polygon_mode="line", polygon_offset=(0, 0), line_width=1)
        is_edge, is_front = np.isfinite(lines), lines <= filled
        hidden = (48, 62, 86)
        edges = np.where(is_front[..., None], palette.CYAN * self._facing, hidden)
        image = over_backdrop(np.where(is_edge[..., None], edges, (24, 30, 42)), is_edge | np.isfinite(filled))
        return image, [
            Count("primitives rasterized", measured.stats.drawn - measured.stats.missed),
            Count("others, which reach no sample", measured.stats.missed),
            Count("pixels on edges in front", int((is_edge & is_front).sum()), palette.CYAN),
            Count("on hidden edges", int((is_edge & ~is_front).sum()), hidden),
        ]

    def _coverage(self, view: _View) -> _Drawn:
        grid, counts = self.grid, []
        if grid.row >= 0:
            entry = self.visible.table[grid.row]
            counts.append(Count("shown", f"object {self.measured.objects[entry.draw]}, primitive {entry.id}"))
        return draw_grid(self.measured, self.visible, grid, view[0]), [
            *counts,
            Count("top left pixel", f"{grid.left}, {grid.top}"),
            Count("samples covered", int(grid.covered.sum()), palette.AMBER),
            Count("not covered", int((~grid.covered).sum()), palette.SILVER),
        ]

    def _ids(self, view: _View) -> _Drawn:
        frame = self.measured.frame("ids")
        mask, draws, primitives = (array_of(frame, name) for name in ("mask", "object_ids", "primitive_ids"))
        objects = np.append(self.measured.objects, -1)[draws].astype(np.int64)
        seen = np.unique(objects[mask] << 32 | primitives[mask])
        return over_backdrop(255 * id_colors(primitives + 5 * objects), mask), [
            Count("objects seen", len(np.unique(seen >> 32))),
            Count("primitives seen", len(seen)),
            Count("pixels for each", f"{mask.sum() / max(len(seen), 1):,.1f}"),
        ]

    def _barycentric(self, view: _View) -> _Drawn:
        nearest = self.measured.array("barycentric")[self._mask].argmax(axis=1)
        colors = ((255, 0, 0), (0, 255, 0), (0, 0, 255))
        counts = [Count(f"pixels mostly of corner {'ABC'[n]}", int((nearest == n).sum()), colors[n]) for n in range(3)]
        return self._output("barycentric"), counts

    def _depth(self, view: _View) -> _Drawn:
        depths, distances = (self.measured.array(name)[self._mask] for name in ("depth", "view_depth"))
        if not len(depths):
            return self._output("depth"), [Count("pixels drawn", 0)]
        return self._output("depth"), [
            Count("least depth", f"{depths.min():.6f}", (255, 255, 255)),
            Count("greatest depth", f"{depths.max():.6f}", (51, 51, 51)),
            Count("along the view axis", f"{distances.min():.4g} to {distances.max():.4g}"),
        ]

    def _overdraw(self, view: _View) -> _Drawn:
        layers, most = self.measured.overdraw, len(palette.HEAT)
        steps = np.minimum(layers, most)
        counts = [Count("fragments", int(layers.sum())), Count("most at one pixel", int(layers.max()))]
        for step, pixels in enumerate(np.bincount(steps.ravel()).tolist()):
            if step and pixels:
                label = f"pixels with {step}{' or more' if step == most else ''}"
                counts.append(Count(label, pixels, palette.HEAT[step - 1]))
        return over_backdrop(np.array([palette.BACKDROP, *palette.HEAT])[steps], layers > 0), counts

    def _mip_levels(self, view: _View) -> _Drawn:
        (kinds, steps), last, grey = self.measured.mip_levels, len(palette.LEVELS) - 1, (66, 74, 90)
        levels = np.minimum(steps / measurements.LEVEL_STEPS, last)
        ramp = np.dstack([np.interp(levels, range(last + 1), channel) for channel in np.transpose(palette.LEVELS)])
        resolved = np.where((kinds == WITHOUT_MIPS)[..., None], palette.SILVER, grey * self._facing)
        counts = [
            Count(f"pixels near level {level}{' or above' if level == last else ''}", pixels, palette.LEVELS[level])
            for level, pixels in enumerate(np.bincount(np.rint(levels[kinds == WITH_MIPS]).astype(int)).tolist())
            if pixels
        ]
        counts.append(Count("texture without mip levels", int((kinds == WITHOUT_MIPS).sum()), palette.SILVER))
        counts.append(Count("no texture", int((self._mask & (kinds == measurements.UNTEXTURED)).sum()), grey))
        color = np.where((kinds == WITH_MIPS)[..., None], ramp, resolved)
        return over_backdrop(color, self._mask | (kinds != measurements.UNTEXTURED)), counts

    def _normals(self, view: _View) -> _Drawn:
        axes = {"+x": (255, 128, 128), "+y": (128, 255, 128), "+z": (128, 128, 255)}
        counts = [Count("pixels with a normal", int(self.measured.array("normals").any(axis=2).sum()))]
        return self._output("normals"), [*counts, *(Count(f"facing {axis}", "", color) for axis, color in axes.items())]

    def _final(self, view: _View) -> _Drawn:
        scene, drawn = self.measured.scene, int(self._mask.sum())
        return picture(self.measured.frame("color")), [
            Count("size", f"{scene.size[0]} x {scene.size[1]}"),
            Count("samples in a pixel", scene.samples),
            Count("pixels drawn", drawn),
            Count("background", self._mask.size - drawn),
        ]

    @property
    def _mask(self) -> Array:
        return self.measured.array("mask")

    def _output(self, name: str) -> Array:
        return over_backdrop(picture(self.measured.frame(name), name), self._mask)
