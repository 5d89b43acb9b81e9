"""Recording one frame's draws, clears and blits into the targets that they go to."""

import contextlib
import threading
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from gl_backend import gl
from gl_backend.capture import framebuffers, queries, render_state, vertices
from gl_backend.capture.dispatch import current_context
from gl_backend.capture.framebuffers import Framebuffer, Image
from gl_backend.capture.nodes import Builder
from gl_backend.capture.programs import Programs
from gl_backend.capture.queries import Unsupported, enabled, integer
from gl_backend.capture.shading import Shading, read_shading
from gl_backend.capture.targets import Remark, Target, clear_node, image_node
from gl_backend.capture.textures import Binding, Textures
from gl_backend.capture.vertices import Geometry, Source
from raster.errors import RasterError
from raster.scene.mesh import MODES
from raster.scene.scene import Node
from raster.scene.state import State
from raster.scene.texture import FILTERS, Pass, Texture

_NESTED_PASSES = 12  # A scene file's limit on nesting leaves room for so many.


class Draw(NamedTuple):
    """The state that was read before a draw call."""

    call: str
    target: Target
    state: State
    shading: Shading


class Recorder:
    """last: the target with colours that was drawn into last. has_drawn: whether there was more than clears.

    With `skipping`, it only notes which targets are drawn into, so that the frame's end is still found.
    """

    def __init__(self, programs: Programs, skipping: bool) -> None:
        self.last: Target | None = None
        self.has_drawn = False
        self._programs, self._skipping = programs, skipping
        self._textures, self._builder = Textures(), Builder()
        self._owners: dict[Image, Target] = {}  # by the images that they were the last to draw into
        self._passes: dict[tuple[Any, ...], Pass] = {}
        self._described: dict[bool, Framebuffer | None] = {}
        self._current: Target | None = None
        self._thread = 0

    @property
    def is_drawing(self) -> bool:
        """Whether this thread has drawn since it last left its target."""
        return self._current is not None and self._thread == threading.get_ident()

    def owner(self, image: Image | None) -> Target | None:
        return self._owners.get(image) if image else None

    def window(self) -> Target | None:
        """The target that a swap shows, if it has been drawn into."""
        return self.owner(Image(current_context(), "window", gl.GL_BACK_LEFT))

    def leave(self) -> None:
        """Call this before anything that may change the framebuffer, its images, any texture or the context."""
        if self._current and self.is_drawing:
            if not self._skipping:
                self._current.observe()
            self._current = None
        self._described.clear()
        self._textures.forget()

    def prepare(self, call: str, mode: int) -> Draw | None:
        """Read the state for a draw call that is about to be made, unless it can draw nothing."""
        if not (target := self._open(call)):
            return None
        self.has_drawn = True
        if self._skipping or not all(integer("viewport", 4)[2:]):
            return None
        with self._omitting(target, call):
            target.read_initial(call)
            corners = MODES.get(vertices.mode_of(mode), 3)
            state = render_state.read_state(target.framebuffer, corners)
            shading = read_shading(self._programs.current(), self._textures, corners == 3)
            shape = ("point", "line", state.polygon_mode)[corners - 1]
            shading.unsupported += render_state.unsupported_state(target.framebuffer, shape)
            if state.viewport and max(state.point_size, state.line_width) > 1:
                shading.notes.append("a scene cuts wide points and lines at the viewport's edge, and a driver may not")
            return Draw(call, target, state, shading)
        return None

    def finish(self, draw: Draw, read: Callable[[Collection[Source]], Geometry | None]) -> None:
        """Add a draw call that has been made. `read` gives its vertices."""
        call, target, state, shading = draw
        with self._omitting(target, call):
            if geometry := read({source for attribute in shading.attributes for source in attribute.sources}):
                self._bind_textures(draw)
                target.omissions += [Remark(call, text) for text in shading.unsupported]
                target.notes += [Remark(call, text) for text in shading.notes]
                parts = list(self._builder.build(geometry, shading, state))
                for instance, (mesh, material) in enumerate(parts):
                    name = f"{call}, instance {instance}" if len(parts) > 1 else call
                    target.add(Node(mesh, material, state, name=name), geometry.immediate)

    def note(self, call: str, text: str) -> None:
        if target := self._current or self.last:
            target.notes.append(Remark(call, text))

    def omit(self, call: str, what: str) -> None:
        """A call that draws something that cannot be recorded."""
        if target := self._open(call):
            self.has_drawn = True
            target.omit(call, what)

    def clear(self, call: str, values: dict[str, Any]) -> None:
        """values: by the buffers that are about to be cleared."""
        if not (target := self._open(call, is_clear=True)) or self._skipping:
            return
        framebuffer = target.framebuffer
        values = {buffer: value for buffer, value in values.items() if buffer in target.buffers}
        masks, stencil_mask = render_state.read_masks(framebuffer), integer("stencil_writemask") & 255
        is_unmasked = {"color": masks["color_mask"] == framebuffer.channels, "depth": masks["depth_write"]}
        whole = {buffer for buffer in values if is_unmasked.get(buffer, stencil_mask == 255)}
        if _covers(masks["scissor"], framebuffer) and whole == values.keys():
            if target.buffers - whole <= (set() if target.uses_stencil() else {"stencil"}):
                target = self._begin(framebuffer)
            if target.is_empty:
                target.initial |= values
                return
        target.read_initial(call)
        target.add(clear_node(call, values, masks, stencil_mask))
        if _covers(masks["scissor"], framebuffer):
            target.initial |= {buffer: 1 for buffer in whole - {"color"} if target.initial[buffer] is None}

    def blit(self, call: str, box: tuple[int, ...], destination: tuple[int, ...], mask: int, linear: bool) -> None:
        self.leave()
        source, framebuffer = framebuffers.describe(reading=True), framebuffers.describe()
        if source and source.color and framebuffer and framebuffer.color and mask & gl.GL_COLOR_BUFFER_BIT:
            origin = self.owner(source.color)
            target = self._open(call, is_clear=True)
            assert target
            self.has_drawn = True
            with self._omitting(target, call):
                if not self._skipping:
                    self._blit_color(call, source, origin, target, box, destination, linear)
        if framebuffer and framebuffer.depth and mask & ~gl.GL_COLOR_BUFFER_BIT:
            self._owners.pop(framebuffer.depth, None)  # The next draw begins a new target, and finds what is there.

    def _blit_color(
        self,
        call: str,
        source: Framebuffer,
        origin: Target | None,
        target: Target,
        box: tuple[int, ...],
        destination: tuple[int, ...],
        linear: bool,
    ) -> None:
        framebuffer, sampling = target.framebuffer, "linear" if linear else "nearest"
        scissor, pixels = render_state.read_masks(framebuffer)["scissor"], framebuffers.read_pixels(source, "color")
        image: Texture | Pass = Texture(pixels, sampling, "clamp", is_color=source.is_srgb or framebuffer.is_srgb)
        if source.is_srgb != framebuffer.is_srgb:
            raise Unsupported("a blit between an sRGB target and another")
        if origin and origin.depth < _NESTED_PASSES and np.array_equal(origin.observe().color, pixels):  # type: ignore[arg-type]
            image = Pass(origin.scene(), filter=sampling)
            is_whole = box == destination == (0, 0, *framebuffer.size) and _covers(scissor, framebuffer)
            if is_whole and (source.size, source.channels) == (framebuffer.size, framebuffer.channels):
                target = self._begin(framebuffer)
                target.copy_of = origin.scene()
        if origin:
            target.depend_on(origin)
        target.omissions += [Remark(call, text) for text in framebuffer.unsupported]
        if target.copy_of is None or not isinstance(image, Pass) or target.copy_of is not image.scene:
            (x0, x1, u0, u1), (y0, y1, v0, v1) = (_ascending(destination[axis::2], box[axis::2]) for axis in (0, 1))
            if min(box) < 0 or max(u0, u1) > source.size[0] or max(v0, v1) > source.size[1]:
                raise Unsupported("a blit from beyond its source's edge")
            uvs = np.array([(u0, v0), (u1, v0), (u0, v1), (u1, v1)]) / source.size
            viewport = render_state.flipped(x0, y0, x1 - x0, y1 - y0, framebuffer)
            target.read_initial(call)
            target.add(image_node(call, image, framebuffer, uvs, viewport=viewport, scissor=scissor))

    def _open(self, call: str, is_clear: bool = False) -> Target | None:
        """The target that a call is about to draw into, if there is one."""
        if (queries.has_fixed_function() and integer("render_mode") != gl.GL_RENDER) or enabled("rasterizer_discard"):
            return None
        key = enabled("framebuffer_srgb")
        if key not in self._described:
            self._described[key] = framebuffers.describe()
        if not (framebuffer := self._described[key]):
            return None
        target = self._current
        if not target or target.framebuffer != framebuffer:
            if target and not self._skipping:
                target.observe()
            target = self._resumed(framebuffer) or self._begin(framebuffer)
        self._current, self._thread = target, threading.get_ident()
        if framebuffer.color:
            self.last = target
        if not is_clear:
            target.omissions += [Remark(call, text) for text in framebuffer.unsupported]
        target.touch()
        return target

    def _resumed(self, framebuffer: Framebuffer) -> Target | None:
        """The target that was last drawn into these images, if they still hold what it left."""
        target, *others = (self.owner(image) for image in (framebuffer.color, framebuffer.depth) if image)
        if not target or self._skipping or any(other is not target for other in others):
            return None
        if target.framebuffer._replace(name=framebuffer.name) != framebuffer:
            return None
        before, target.framebuffer = target.observe(), framebuffer
        target.touch()
        return target if np.array_equal(before.color, target.observe().color) else None  # type: ignore[arg-type]

    def _begin(self, framebuffer: Framebuffer) -> Target:
        target = self._current = Target(framebuffer)
        self._owners |= {image: target for image in (framebuffer.color, framebuffer.depth) if image}
        if framebuffer.color:
            self.last = target
        return target

    def _bind_textures(self, draw: Draw) -> None:
        """Replace each `Binding` among the uniforms with a texture or a pass."""
        shading, is_srgb = draw.shading, draw.target.framebuffer.is_srgb
        bindings = {name: value for name, value in shading.uniforms.items() if isinstance(value, Binding)}
        decodes = is_srgb or any(each.texture and each.texture.is_color for each in bindings.values())
        for name, binding in bindings.items():
            del shading.uniforms[name]
            if binding.texture is None:
                continue
            shading.unsupported += [*binding.unsupported, *["a texture's border colour"] * bool(binding.border)]
            shading.uniforms[name] = binding.texture
            for origin in filter(None, map(self.owner, binding.images)):
                if origin is draw.target:
                    continue
                draw.target.depend_on(origin)
                if origin.framebuffer.is_srgb == is_srgb and (made := self._pass(binding, origin, decodes)):
                    shading.uniforms[name] = made
                else:
                    shading.notes.append(f"texture {binding.name} is stored as an image, so its draws are not judged")

    def _pass(self, binding: Binding, origin: Target, decodes: bool) -> Pass | None:
        """The pass that is sampled exactly as the texture is, if there can be one."""
        texture, output = binding.texture, "depth" if "depth" in binding.channels else "color"
        assert texture
        if FILTERS[texture.filter][1] or texture.filter != texture.mag_filter or origin.depth >= _NESTED_PASSES:
            return None
        drawn = getattr(origin.observe(), output)
        if drawn is None or drawn.shape != texture.image.shape or (output == "color" and texture.is_color != decodes):
            return None
        if not np.allclose(drawn, texture.image, rtol=0, atol=2**-23):
            return None
        key = (origin.scene(), output, texture.filter, texture.wrap)
        return self._passes.setdefault(key, Pass(key[0], output, filter=texture.filter, wrap=texture.wrap))

    @contextlib.contextmanager
    def _omitting(self, target: Target, call: str) -> Iterator[None]:
        try:
            yield
        except (Unsupported, RasterError) as error:
            target.omit(call, str(error))


def _covers(scissor: tuple[int, ...] | None, framebuffer: Framebuffer) -> bool:
    x, y, width, height = scissor or (0, 0, *framebuffer.size)
    return max(x, y) <= 0 and x + width >= framebuffer.size[0] and y + height >= framebuffer.size[1]


def _ascending(destination: tuple[int, ...], source: tuple[int, ...]) -> tuple[int, ...]:
    """Both ranges along one axis, turned so that the first ascends."""
    return (*destination, *source) if destination[0] < destination[1] else (*destination[::-1], *source[::-1])
