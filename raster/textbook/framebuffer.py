"""The buffers, and a fragment's way into them: the z-buffer, the stencil test and blending (OpenGL 3.3, chapter 4)."""

from typing import Any, NamedTuple

import numpy as np

from raster.scene.color import decode_srgb, encode_srgb
from raster.scene.scene import Scene
from raster.scene.state import State, Stencil, blend_functions, blend_of, stencils_of
from raster.scene.values import Array
from raster.textbook.coverage import Samples


class Framebuffer(NamedTuple):
    """Each buffer is indexed by [row from the bottom, column, sample]."""

    color: Array  # four bytes, encoded if `srgb`
    depth: Array  # a float32
    stencil: Array  # a byte
    ids: Array  # the object and the primitive that were last drawn there, or -1
    srgb: bool


def clear(scene: Scene) -> Framebuffer:
    shape = (scene.size[1], scene.size[0], scene.samples)
    return Framebuffer(
        color=np.full((*shape, 4), to_bytes(np.array(scene.background), scene.srgb)),
        depth=np.full(shape, scene.clear_depth, np.float32),
        stencil=np.full(shape, scene.clear_stencil, np.uint8),
        ids=np.full((*shape, 2), -1, np.int32),
        srgb=scene.srgb,
    )


def depth_stencil_test(
    framebuffer: Framebuffer, samples: Samples, kept: Array, depth: Array, front: bool, state: State
) -> Array:
    """Which of the kept fragments pass both tests. The two buffers are updated."""
    place = samples.place
    passed = kept & compare(state.depth_test, depth, framebuffer.depth[place])
    if stencils := stencils_of(state):
        stored = framebuffer.stencil[place]
        passed, updated = stencil_test(stencils[0 if front else 1], stored, passed)
        framebuffer.stencil[place] = np.where(kept, updated, stored)
    if state.depth_write and state.depth_test != "off":
        framebuffer.depth[place] = np.where(passed, depth, framebuffer.depth[place])
    return passed


def compare(function: str, new: Any, stored: Array) -> Array:
    less, equal, greater = new < stored, new == stored, new > stored
    return {
        "less": less, "equal": equal, "greater": greater, "lequal": ~greater, "notequal": ~equal, "gequal": ~less,
        "never": np.zeros_like(less), "always": np.ones_like(less), "off": np.ones_like(less),
    }[function]  # fmt: skip


def stencil_test(stencil: Stencil, stored: Array, passed_depth: Array) -> tuple[Array, Array]:
    """Which samples pass this test too, and their new stencil values."""
    passed = compare(stencil.test, stencil.ref & stencil.read_mask, stored & stencil.read_mask)
    old = stored.astype(int)
    results: dict[str, Any] = {
        "keep": old, "zero": 0, "replace": stencil.ref, "invert": ~old,
        "incr": np.minimum(old + 1, 255), "decr": np.maximum(old - 1, 0), "incr_wrap": old + 1, "decr_wrap": old - 1,
    }  # fmt: skip
    new = np.where(passed_depth, results[stencil.on_pass], results[stencil.on_depth_fail])
    new = np.where(passed, new, results[stencil.on_fail])
    return passed & passed_depth, new & stencil.write_mask | old & ~stencil.write_mask


def write_color(framebuffer: Framebuffer, place: tuple[Array, ...], color: Array, state: State) -> None:
    """Clamp (N, 4) colours to 0..1, blend them, round them to bytes, and store the channels that are not masked."""
    stored, color = framebuffer.color[place], np.fmin(np.fmax(color, 0), 1)  # These two turn NaN into 0.
    if settings := blend_of(state):
        source, destination = color, from_bytes(stored, framebuffer.srgb)
        rgb, alpha = (blend(source, destination, *each, settings.constant) for each in blend_functions(settings))
        color = np.column_stack([rgb[:, :3], alpha[:, 3]])
    framebuffer.color[place] = np.where(state.color_mask, to_bytes(color, framebuffer.srgb), stored)


def blend(src: Array, dst: Array, src_factor: str, dst_factor: str, equation: str, constant: tuple) -> Array:
    """The source is the fragment's colour, and the destination the stored one."""
    if equation in ("min", "max"):
        return np.minimum(src, dst) if equation == "min" else np.maximum(src, dst)
    new = src * factor(src_factor, src, dst, constant)
    old = dst * factor(dst_factor, src, dst, constant)
    return {"add": new + old, "subtract": new - old, "reverse_subtract": old - new}[equation]


def factor(name: str, src: Array, dst: Array, constant: tuple) -> Any:
    if name.startswith("one_minus_"):
        return 1 - factor(name.removeprefix("one_minus_"), src, dst, constant)
    if name == "src_alpha_saturate":
        return np.where([True, True, True, False], np.minimum(src[:, 3:], 1 - dst[:, 3:]), 1)
    return {
        "zero": 0, "one": 1, "src_color": src, "dst_color": dst, "constant_color": np.array(constant),
        "src_alpha": src[:, 3:], "dst_alpha": dst[:, 3:], "constant_alpha": constant[3],
    }[name]  # fmt: skip


def resolve(framebuffer: Framebuffer) -> Array:
    """(H, W, 4) bytes: each pixel is the average of its samples."""
    return to_bytes(from_bytes(framebuffer.color, framebuffer.srgb).mean(axis=2), framebuffer.srgb)


def to_bytes(color: Array, srgb: bool) -> Array:
    if srgb:
        color = np.concatenate([encode_srgb(color[..., :3]), color[..., 3:]], axis=-1)
    return (color.clip(0, 1) * 255 + 0.5).astype(np.uint8)


def from_bytes(stored: Array, srgb: bool) -> Array:
    color = stored / 255
    return np.concatenate([decode_srgb(color[..., :3]), color[..., 3:]], axis=-1) if srgb else color
