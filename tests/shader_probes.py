"""Reads the numbers that a shader computes back out of a picture."""

import textwrap

import numpy as np

import raster
from raster import Material, Mesh, Node, Scene, Shader

BACKENDS = ("cpu", "gl")
SQUARE = [(-1, -1), (1, -1), (-1, 1), (1, 1)]
FIXED_POINT = 2**20

_PROBE = """
def fragment(frag_coord: vec4, inputs: Uniform[tuple[{kind}, ...]]) -> vec4:
    {unpack} = inputs[int(frag_coord.x)]
    probed = {convert}(({expressions},)[int(frag_coord.y)] * {scale})
    return vec4(ivec4(probed, probed >> 8, probed >> 16, probed >> 24) & 255) / 255.0
"""


def sheet(**buffers):
    """Two counter-clockwise triangles that fill the picture under the default camera."""
    return Mesh(SQUARE, mode="triangle_strip", **buffers)


def shaded(source, *, mesh=None, size=(4, 4), lights=(), constants=None, **uniforms):
    material = Material(shader=Shader(source, constants=constants or {}), uniforms=uniforms)
    return Scene([Node(mesh or sheet(), material)], size=size, lights=lights)


def picture(scene, backend):
    """(H, W, 4) integers, bottom row first."""
    return raster.render(scene, backend=backend).color[::-1].astype(int)


def probe(expressions, inputs, backend, definitions="", **uniforms):
    """(expressions, inputs) results. Each row of `inputs` is (a, b, c), all ints or all floats, as the results are."""
    inputs = np.array(inputs)
    kind, scale = ("ivec3", 1) if inputs.dtype.kind == "i" else ("vec3", FIXED_POINT)
    main = _PROBE.format(kind=kind, unpack="a, b, c", convert="int", expressions=", ".join(expressions), scale=scale)
    source = textwrap.dedent(definitions) + main
    scene = shaded(source, size=(len(inputs), len(expressions)), inputs=inputs, **uniforms)
    words = picture(scene, backend).astype(np.uint8).view("<i4")[..., 0]
    return words if scale == 1 else words / scale
