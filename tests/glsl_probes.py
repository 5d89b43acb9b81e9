"""Small scenes around GLSL text."""

from shader_probes import sheet

from raster import Material, Node, Scene, Shader

VERTEX = (
    "#version 330\nin vec4 position; out vec2 p; void main() { p = position.xy * 0.5 + 0.5; gl_Position = position; }"
)


def glsl_scene(fragment, vertex=VERTEX, uniforms=None, *, mesh=None, size=(4, 4), **options):
    material = Material(shader=Shader.from_glsl(vertex, fragment), uniforms=uniforms or {})
    return Scene([Node(mesh or sheet(), material)], size=size, background=(0, 0, 0, 0), **options)


def main(body, declarations=""):
    """A fragment shader. `p` runs from 0 to 1 over the picture, and the body is on line 4."""
    return f"#version 330\nin vec2 p; out vec4 color; {declarations}\nvoid main() {{\n{body}\n}}"
