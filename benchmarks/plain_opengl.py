"""The OpenGL backend against a minimal hand-written PyOpenGL program that draws the same frames.

The backend is the baseline of every speed figure, so it has to be as fast as OpenGL can be driven. The program here
has one Blinn-Phong shader with the same inputs, uses plain uniforms, checks no errors and
leaves its picture upside down.

    python benchmarks/plain_opengl.py [--frames N]
"""

import argparse
import dataclasses
import os
import statistics
import time

import numpy as np

os.environ["PYOPENGL_PLATFORM"] = "egl"
import OpenGL

OpenGL.ERROR_CHECKING = False
from OpenGL import GL  # noqa: E402
from OpenGL.GL.shaders import compileProgram, compileShader  # noqa: E402

import gl_backend  # noqa: E402
import raster  # noqa: E402
from gl_backend.egl import EGLContext  # noqa: E402
from raster.geometry import shapes  # noqa: E402

VERTEX = """#version 330 core
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
uniform mat4 model_view, projection;
out vec3 view_position, view_normal;
void main() {
    vec4 seen = model_view * vec4(position, 1.0);
    view_position = seen.xyz;
    view_normal = mat3(model_view) * normal;
    gl_Position = projection * seen;
}"""
FRAGMENT = """#version 330 core
in vec3 view_position, view_normal;
uniform vec4 color;
uniform vec3 to_light, ambient, light, specular;
uniform float shininess;
out vec4 result;
void main() {
    vec3 normal = normalize(gl_FrontFacing ? view_normal : -view_normal);
    float diffuse = max(dot(normal, to_light), 0.0);
    float highlight = pow(max(dot(normal, normalize(to_light - normalize(view_position))), 0.0), shininess);
    vec3 gloss = light * specular * (diffuse > 0.0 ? highlight : 0.0);
    result = vec4(color.rgb * (ambient + light * diffuse) + gloss, color.a);
}"""
TO_LIGHT = np.array([0.36, 0.48, 0.8])
LIGHTING = {"ambient": (0.15, 0.15, 0.2), "light": (0.8, 0.75, 0.7), "specular": (0.3, 0.25, 0.2)}
COLOR, SHININESS = (0.9, 0.6, 0.3, 1.0), 32.0


class PlainOpenGL:
    """Draws a scene whose nodes share one mesh and are placed without distortion."""

    def __init__(self, scene):
        mesh = scene.nodes[0].mesh
        self.count = len(mesh.indices)
        self.models = np.array([node.transform for node in scene.nodes])
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, GL.glGenFramebuffers(1))
        for format, point in (GL.GL_RGBA8, GL.GL_COLOR_ATTACHMENT0), (GL.GL_DEPTH_COMPONENT24, GL.GL_DEPTH_ATTACHMENT):
            image = GL.glGenRenderbuffers(1)
            GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, image)
            GL.glRenderbufferStorage(GL.GL_RENDERBUFFER, format, *scene.size)
            GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, point, GL.GL_RENDERBUFFER, image)
        GL.glBindVertexArray(GL.glGenVertexArrays(1))
        for location, array in enumerate((mesh.positions, mesh.normals)):
            GL.glBindBuffer(GL.GL_ARRAY_BUFFER, GL.glGenBuffers(1))
            GL.glBufferData(GL.GL_ARRAY_BUFFER, array, GL.GL_STATIC_DRAW)
            GL.glVertexAttribPointer(location, 3, GL.GL_FLOAT, False, 0, None)
            GL.glEnableVertexAttribArray(location)
        GL.glBindBuffer(GL.GL_ELEMENT_ARRAY_BUFFER, GL.glGenBuffers(1))
        GL.glBufferData(GL.GL_ELEMENT_ARRAY_BUFFER, mesh.indices.astype(np.uint32), GL.GL_STATIC_DRAW)
        stages = compileShader(VERTEX, GL.GL_VERTEX_SHADER), compileShader(FRAGMENT, GL.GL_FRAGMENT_SHADER)
        program = compileProgram(*stages)
        GL.glUseProgram(program)
        names = ("model_view", "projection", "to_light", "color", "shininess", *LIGHTING)
        self.where = {name: GL.glGetUniformLocation(program, name) for name in names}
        for name, value in LIGHTING.items():
            GL.glUniform3f(self.where[name], *value)
        GL.glUniform4f(self.where["color"], *COLOR)
        GL.glUniform1f(self.where["shininess"], SHININESS)
        GL.glViewport(0, 0, *scene.size)
        GL.glClearColor(*scene.background)
        GL.glEnable(GL.GL_DEPTH_TEST)

    def render(self, scene):
        view, (width, height) = scene.camera.view, scene.size
        GL.glClear(GL.GL_COLOR_BUFFER_BIT | GL.GL_DEPTH_BUFFER_BIT)
        GL.glUniformMatrix4fv(self.where["projection"], 1, True, scene.camera.projection.astype(np.float32))
        GL.glUniform3f(self.where["to_light"], *view[:3, :3] @ TO_LIGHT)
        for model_view in (view @ self.models).astype(np.float32):
            GL.glUniformMatrix4fv(self.where["model_view"], 1, True, model_view)
            GL.glDrawElements(GL.GL_TRIANGLES, self.count, GL.GL_UNSIGNED_INT, None)
        pixels = np.empty((height, width, 4), np.uint8)
        GL.glReadPixels(0, 0, width, height, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pixels)
        return pixels[::-1]


def workloads():
    def torus(triangles):
        return shapes.torus(segments=round(triangles**0.5), rings=round(triangles**0.5 / 2))

    def scene(mesh, transforms=(None,), size=(1920, 1080)):
        material = raster.Material(color=COLOR, specular=LIGHTING["specular"], shininess=SHININESS)
        nodes = [raster.Node(mesh, material, transform=np.eye(4) if each is None else each) for each in transforms]
        sun = raster.DirectionalLight(direction=-TO_LIGHT, color=LIGHTING["light"])
        return raster.Scene(nodes, size=size, lights=[raster.AmbientLight(LIGHTING["ambient"]), sun])

    grid = [raster.translate(x / 12 - 2, y / 16 - 1.2, 0) @ raster.scale(0.03) for x, y in np.ndindex(50, 40)]
    yield "a full-screen quad", scene(shapes.plane(size=20))
    yield "70,000 triangles", scene(torus(70_000))
    yield "1,000,000 triangles", scene(torus(1_000_000))
    yield "2,000 nodes of 200 triangles", scene(torus(200), grid)
    yield "5,000 triangles at 256x256", scene(torus(5_000), size=(256, 256))


def median_times(scene, frames):
    """Seconds per frame of the backend and of the plain program, which take turns."""
    plain, times = PlainOpenGL(scene), []
    projection = raster.perspective(45, scene.size[0] / scene.size[1], 0.5, 20)
    with raster.Renderer("gl") as renderer:
        for frame in range(frames + 1):
            view = raster.look_at((0.5 * np.sin(frame / 10), 0.5, 3.5))
            moved = dataclasses.replace(scene, camera=raster.Camera(view, projection))
            start = time.perf_counter()
            ours = renderer.render(moved).color
            middle = time.perf_counter()
            theirs = plain.render(moved)
            times.append((middle - start, time.perf_counter() - middle))
    differing = (np.abs(ours.astype(int) - theirs) > 2).any(axis=2).mean()
    if differing > 0.001 or not ours[..., :3].any():
        raise SystemExit(f"the two pictures are blank or differ, in {differing:.2%} of their pixels")
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=30)
    frames = parser.parse_args().frames
    EGLContext().bind()
    print(gl_backend.describe()["renderer"], end="\n\n")
    print("| frame | backend | hand-written | backend's speed |\n|---|---|---|---|")
    for name, scene in workloads():
        ours, plain = median_times(scene, frames)
        print(f"| {name} | {1000 * ours:.2f} ms | {1000 * plain:.2f} ms | {plain / ours:.2f}x |")


if __name__ == "__main__":
    main()
