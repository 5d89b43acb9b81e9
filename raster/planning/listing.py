"""The GLSL of a shader or of a whole scene, as text to read or to take elsewhere."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from raster.compiler.interface import Specialization
from raster.compiler.program import Program
from raster.planning.passes import Passes
from raster.planning.plan import Planner
from raster.planning.resolve import resolve_nodes
from raster.scene import values
from raster.scene.frame import Frame
from raster.scene.mesh import Mesh
from raster.scene.scene import Scene
from raster.scene.shader import Shader
from raster.shading.programs import SceneFeatures, compile_shader, mesh_specialization

_MAINS = {
    "vertex": "void main() {\n    gl_Position = shade_vertex();\n}",
    "fragment": "out vec4 out_color;\n\nvoid main() {\n    out_color = shade_fragment(gl_FrontFacing);\n}",
}


class _Standalone(Specialization):
    """For a shader without a scene: assumes that every attribute and texture that it declares exists."""

    def get(self, kind: str, name: str = "") -> Any:
        return super().get(kind, name) or {
            "attribute": 4,
            "sampler": (None, "rgba8", "linear", "linear", "linear"),
        }.get(kind)


def program_of(shader: Shader) -> Program:
    """The shader as it would draw triangles in perspective, under the default lights."""
    corners = np.zeros((3, 3))
    mesh = Mesh(corners, normals=corners, uvs=corners[:, :2])
    features = SceneFeatures(lights=2, directional=2)
    return compile_shader(shader, _Standalone(mesh_specialization(mesh, features)))


def programs_of(scene: Scene) -> list[Program]:
    """Every program that draws the scene, those of its passes and shadow maps first. Nothing is drawn."""
    programs: dict[Program, None] = {}
    passes = Passes()

    def visit(scene: Scene, output: str) -> Frame:
        resolved = passes.resolve(resolve_nodes(scene)[0], visit)
        programs.update(dict.fromkeys(draw.program for draw in Planner().plan(resolved).draws))
        return Frame(np.zeros((1, 1, 4), np.uint8), np.ones((1, 1), np.float32))

    visit(scene, "color")
    return list(programs)


def listing(programs: Iterable[Program], stage: str | None = None) -> list[str]:
    """The lines of each program's stages, or of one of them. Each stage is a complete GLSL file."""
    if stage is not None:
        values.choice("stage", stage, _MAINS)
    lines = []
    for program in programs:
        for (name, main), text in zip(_MAINS.items(), program.glsl(), strict=True):
            if stage in (None, name):
                lines += [f"// The {name} stage of {program.name}", "#version 330 core", ""]
                lines += [*f"{text}\n{main}".splitlines(), ""]
    return lines[:-1]
