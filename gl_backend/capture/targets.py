"""What has been drawn into one framebuffer since it was last cleared."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gl_backend.capture import nodes
from gl_backend.capture.framebuffers import Framebuffer, read_pixels
from gl_backend.capture.queries import integer
from raster.scene.captured import CapturedScene
from raster.scene.color import decode_srgb
from raster.scene.frame import Frame
from raster.scene.material import Material
from raster.scene.mesh import Mesh
from raster.scene.profile import Profile
from raster.scene.scene import Node
from raster.scene.state import State, Stencil
from raster.scene.texture import Pass, Texture

BUFFERS = ("color", "depth", "stencil")
_SEPARATE_DRAWS = 8  # A longer run of glBegin with the same state becomes one node.
_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


class Remark(NamedTuple):
    """Something to be said about a call: what a scene lacks of it, or a note."""

    call: str
    text: str


class Target:
    """initial: each buffer's value before the first node. A buffer that held a picture has None.

    copy_of: the scene that was blitted into it whole, if nothing else has been drawn.
    observed: its pixels, unless it has been drawn into since they were read. depth: how deep its passes are nested.
    """

    def __init__(self, framebuffer: Framebuffer) -> None:
        self.framebuffer = framebuffer
        self.initial: dict[str, Any] = {}
        self.omissions: list[Remark] = []
        self.notes: list[Remark] = []
        self.copy_of: CapturedScene | None = None
        self.observed: Frame | None = None
        self.depth = 0
        self._nodes: list[tuple[Node, bool]] = []
        self._scene: CapturedScene | None = None
        self._profile = Profile(
            subpixel_bits=min(integer("subpixel_bits"), 8), depth_bits=min(framebuffer.depth_bits or 24, 24)
        )

    @property
    def is_empty(self) -> bool:
        return not self._nodes and not self.copy_of and not self.omissions

    @property
    def buffers(self) -> set[str]:
        framebuffer = self.framebuffer
        return set(itertools.compress(BUFFERS, (framebuffer.color, framebuffer.depth_bits, framebuffer.stencil_bits)))

    def uses_stencil(self) -> bool:
        return any(node.state.stencil for node, _ in self._nodes)

    def touch(self) -> None:
        self.observed = self._scene = None

    def add(self, node: Node, joinable: bool = False) -> None:
        """joinable: whether it may become one node with its neighbours, if they are shaded alike."""
        self.touch()
        self._nodes.append((node, joinable))
        used = {"depth": node.state.depth_test not in ("off", "always"), "stencil": node.state.stencil}
        for buffer in filter(used.get, used):
            if self.initial[buffer] is None:
                self.omit(node.name, f"a {buffer} buffer that holds an earlier picture, since it was not cleared")

    def omit(self, call: str, what: str) -> None:
        self.omissions.append(Remark(call, what))

    def depend_on(self, other: "Target") -> None:
        for own, others in ((self.omissions, other.omissions), (self.notes, other.notes)):
            own[:] = dict.fromkeys([*own, *others])
        self.depth = max(self.depth, other.depth + 1)

    def read_initial(self, call: str) -> None:
        """Before the first draw, look at the buffers that have not been cleared."""
        if self.copy_of:
            scene, self.copy_of, self.initial["color"] = self.copy_of, None, None
            self.add(image_node("the blit", Pass(scene, filter="nearest"), self.framebuffer))
        for buffer in sorted(self.buffers - self.initial.keys()):
            pixels = read_pixels(self.framebuffer, buffer)
            is_uniform = (pixels == pixels[0, 0]).all()
            self.initial[buffer] = pixels[0, 0] if is_uniform else None
            if buffer == "color" and is_uniform:
                color = pixels[0, 0] / 255
                self.initial[buffer] = (*decode_srgb(color[:3]), color[3]) if self.framebuffer.is_srgb else color
            elif buffer == "color":
                self.add(image_node("what was there before", Texture(pixels, "nearest"), self.framebuffer))
                if self.framebuffer.samples > 1:
                    self.omit(call, "a multisampled target that holds an earlier picture, since it was not cleared")

    def observe(self) -> Frame:
        """Its framebuffer must still have the attachments that it had at the last draw."""
        if self.observed is None:
            framebuffer = self.framebuffer
            color = np.full((*framebuffer.size[::-1], 4), (0, 0, 0, 255), np.uint8)
            if framebuffer.color and "an integer target" not in framebuffer.unsupported:
                color = read_pixels(framebuffer, "color")
            can_be_sampled = framebuffer.depth and framebuffer.depth.kind == "texture" and framebuffer.samples == 1
            self.observed = Frame(color, read_pixels(framebuffer, "depth") if can_be_sampled else None)
        return self.observed

    def scene(self) -> CapturedScene:
        if self.copy_of:
            return replace(self.copy_of, observed=self.observe())
        if self._scene is None:
            color, depth, stencil = (self.initial.get(buffer) for buffer in BUFFERS)
            channels = zip(
                (0, 0, 0, 1) if color is None else color, (0, 0, 0, 1), self.framebuffer.channels, strict=True
            )
            self._scene = CapturedScene(
                list(self._joined_nodes()),
                size=self.framebuffer.size,
                background=tuple(value if present else absent for value, absent, present in channels),
                lights=(),
                samples=4 if self.framebuffer.samples > 1 else 1,
                clear_depth=1 if depth is None else depth,
                clear_stencil=int(stencil or 0),
                srgb=self.framebuffer.is_srgb,
                observed=self.observe(),
                profile=self._profile,
            )
        return self._scene

    def _joined_nodes(self) -> Iterator[Node]:
        """Programs often call glBegin for every face."""

        def likeness(entry: tuple[Node, bool]) -> object:
            node, joinable = entry
            return (node.material, node.state, node.mesh.mode) if joinable else object()

        for _, group in itertools.groupby(self._nodes, likeness):
            first, *rest = alike = [node for node, _ in group]
            if len(alike) <= _SEPARATE_DRAWS:
                yield from alike
            else:
                mesh = nodes.join([node.mesh for node in alike])
                yield replace(first, mesh=mesh, name=f"{first.name} and {len(rest):,} more")


def image_node(
    name: str, image: Texture | Pass, framebuffer: Framebuffer, uvs: Any = _CORNERS, **settings: Any
) -> Node:
    """A node that copies an image into the viewport."""
    mesh = Mesh(2 * _CORNERS - 1, uvs=uvs, mode="triangle_strip")
    state = State(depth_test="off", color_mask=framebuffer.channels, **settings)
    return Node(mesh, Material("unlit", texture=image), state, name=name)


def clear_node(name: str, values: dict[str, Any], masks: dict[str, Any], stencil_mask: int) -> Node:
    """A node that does what a clear of some buffers, or of a part of them, does."""
    positions = np.column_stack([2 * _CORNERS - 1, np.full(4, 2 * values.get("depth", 0.5) - 1)])
    settings: dict[str, Any] = masks | {"depth_test": "always" if "depth" in values else "off"}
    if "color" not in values:
        settings["color_mask"] = (False,) * 4
    if "stencil" in values:
        settings["stencil"] = Stencil(ref=values["stencil"], on_pass="replace", write_mask=stencil_mask)
    material = Material("unlit", values.get("color", (0, 0, 0, 1)))
    return Node(Mesh(positions, mode="triangle_strip"), material, State(**settings), name=name)
