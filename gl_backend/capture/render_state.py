"""The context's rasterizer and per-fragment state as a `State`, and the settings that a `State` cannot hold."""

from collections.abc import Iterator
from typing import Any

from gl_backend import gl
from gl_backend.capture import queries
from gl_backend.capture.framebuffers import Framebuffer
from gl_backend.capture.queries import Unsupported, enabled, enum, integer, real, word
from raster import limits
from raster.scene import state
from raster.scene.state import Blend, State, Stencil

_CULLED = {"back": "back", "front": "front", "front_and_back": "both"}
_EQUATIONS = ("func_add", "func_subtract", "func_reverse_subtract", "min", "max")
# The switches that a scene lacks, by what they act on: anything, or what ends as points, lines or filled polygons.
_CORE = {"": ("color_logic_op", "depth_clamp"), "line": ("line_smooth",), "fill": ("polygon_smooth",)}
_COMPATIBILITY = {"point": ("point_smooth",), "line": ("line_stipple",), "fill": ("polygon_stipple",)}
_MULTISAMPLED = ("sample_alpha_to_coverage", "sample_alpha_to_one", "sample_coverage", "sample_mask")


def read_state(framebuffer: Framebuffer, corners: int) -> State:
    """For primitives with so many corners. A test of a buffer that the framebuffer lacks always passes."""
    options: dict[str, Any] = {"depth_test": "off", **read_masks(framebuffer)}
    if framebuffer.depth_bits and enabled("depth_test"):
        options["depth_test"] = word(integer("depth_func"), state.COMPARISONS)
    if framebuffer.stencil_bits and enabled("stencil_test"):
        front, back = _stencil("stencil"), _stencil("stencil_back")
        options |= {"stencil": front, "stencil_back": None if back == front else back}
    if enabled("blend"):
        options["blend"] = _blend()
    if corners == 3:
        options |= _polygon_state(framebuffer)
    shape = ("point", "line", options.get("polygon_mode"))[corners - 1]
    if shape != "fill":
        key = "point_size" if shape == "point" else "line_width"
        options[key] = min(max(real(key), 1), limits.POINT_SIZE)
    if integer("provoking_vertex") == gl.GL_FIRST_VERTEX_CONVENTION:
        options["provoking_vertex"] = "first"
    return State(**options, viewport=_rectangle("viewport", framebuffer))


def read_masks(framebuffer: Framebuffer) -> dict[str, Any]:
    """The state that acts on a clear too."""
    channels = zip(integer("color_writemask", 4), framebuffer.channels, strict=True)
    return {
        "color_mask": tuple(bool(flag and present) for flag, present in channels),
        "depth_write": bool(integer("depth_writemask")),
        "scissor": _rectangle("scissor_box", framebuffer) if enabled("scissor_test") else None,
    }


def unsupported_state(framebuffer: Framebuffer, shape: str) -> Iterator[str]:
    """What is switched on for primitives that end as a "point", a "line" or a "fill", and that a scene lacks."""
    tables = (_CORE, _COMPATIBILITY) if queries.has_fixed_function() else (_CORE,)
    switches = [name for table in tables for key in ("", shape) for name in table.get(key, ())]
    switches += [f"clip_distance{plane}" for plane in range(8)]
    if framebuffer.samples > 1:
        switches = [name for name in switches if not name.endswith("smooth")] + list(_MULTISAMPLED)
        switches += ["sample_shading"] * (queries.version() >= (4, 0))
        if not enabled("multisample"):
            yield "a multisampled target with GL_MULTISAMPLE disabled"
    yield from (f"GL_{name.upper()}" for name in switches if enabled(name))
    if real("depth_range", 2) != (0, 1):
        yield "glDepthRange"
    if queries.has_extension("ARB_clip_control") and (
        integer("clip_origin") != gl.GL_LOWER_LEFT or integer("clip_depth_mode") == enum("zero_to_one")
    ):
        yield "glClipControl"
    if shape == "point" and queries.has_fixed_function() and real("point_distance_attenuation", 3) != (1, 0, 0):
        yield "GL_POINT_DISTANCE_ATTENUATION"


def _polygon_state(framebuffer: Framebuffer) -> dict[str, Any]:
    cull = _CULLED[word(integer("cull_face_mode"), _CULLED)] if enabled("cull_face") else "none"
    front, back = integer("polygon_mode", 2)
    if back not in (0, front) and cull == "none":
        raise Unsupported("different polygon modes for front and back faces")
    mode = word(back if back and cull == "front" else front, state.POLYGON_MODES)
    options: dict[str, Any] = {"cull": cull, "polygon_mode": mode}
    if enabled(f"polygon_offset_{mode}"):  # A scene's unit is one step of a 24-bit buffer.
        step = 2 ** max(24 - (framebuffer.depth_bits or 24), 0)
        options["polygon_offset"] = (real("polygon_offset_factor"), real("polygon_offset_units") * step)
    return options | {"front_face": word(integer("front_face"), state.FRONT_FACES)}


def _rectangle(name: str, framebuffer: Framebuffer) -> tuple[int, ...] | None:
    x, y, width, height = integer(name, 4)
    return None if (x, y, width, height) == (0, 0, *framebuffer.size) else flipped(x, y, width, height, framebuffer)


def flipped(x: int, y: int, width: int, height: int, framebuffer: Framebuffer) -> tuple[int, ...]:
    """A rectangle from the image's top left corner."""
    return x, framebuffer.size[1] - y - height, width, height


def _stencil(face: str) -> Stencil:
    events = {"on_fail": "fail", "on_depth_fail": "pass_depth_fail", "on_pass": "pass_depth_pass"}
    operations = {key: word(integer(f"{face}_{name}"), state.STENCIL_OPERATIONS) for key, name in events.items()}
    masks = {"read_mask": integer(f"{face}_value_mask") & 255, "write_mask": integer(f"{face}_writemask") & 255}
    options: dict[str, Any] = operations | masks
    return Stencil(
        word(integer(f"{face}_func"), state.COMPARISONS), min(max(integer(f"{face}_ref"), 0), 255), **options
    )


def _blend() -> Blend:
    functions = []
    for part in ("rgb", "alpha"):
        factors = [
            word(integer(f"blend_{side}_{part}"), state.BLEND_FACTORS, "blend factor") for side in ("src", "dst")
        ]
        equation = word(integer(f"blend_equation_{part}"), _EQUATIONS, "blend equation")
        functions.append([*factors, equation.removeprefix("func_")])
    color, alpha = functions
    keys = ("src_alpha", "dst_alpha", "equation_alpha")
    options: dict[str, Any] = {key: own for key, own, other in zip(keys, alpha, color, strict=True) if own != other}
    return Blend(*color, **options, constant=clamped(real("blend_color", 4)))


def clamped(color: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(min(max(0.0, value), 1.0) for value in color)
