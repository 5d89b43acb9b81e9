"""A cube map looked up by each vertex's direction, as fixed-function OpenGL did. The textbook backend draws it too."""
# ruff: noqa: F403, F405  (the language's names are all in scope)

from raster.glsl import *


def vertex(position: vec4, direction: vec3, model_view_projection: Uniform[mat4]) -> VertexOutput:
    return model_view_projection * position, {"direction": direction}


def fragment(direction: vec3, cube: SamplerCube) -> vec4:
    return texture(cube, direction)
