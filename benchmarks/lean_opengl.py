"""The speed baseline: the small PyOpenGL program that a person would write for one scene.

Its shader holds only what the scene needs. Lights and colours are constants in the source, there is one matrix and no
two-sidedness, no errors are checked, and one glReadPixels fills an array that is kept, upside down.
"""

import os

import numpy as np

os.environ["PYOPENGL_PLATFORM"] = "egl"
import OpenGL

OpenGL.ERROR_CHECKING = False
from OpenGL import GL  # noqa: E402
from OpenGL.GL.shaders import compileProgram, compileShader  # noqa: E402

import raster  # noqa: E402

BUFFERS = ("positions", "normals", "uvs", "colors")
VERTEX = """
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 uv;
layout(location = 3) in vec4 color;
uniform mat4 view_projection, model;
out vec3 p, n;
out vec2 t;
out vec4 c;
void main() {
    p = position, n = normal, t = uv, c = color;
    if (PLACED) p = (model * vec4(p, 1.0)).xyz, n = mat3(model) * n;
    gl_Position = view_projection * vec4(p, 1.0);
}"""
FRAGMENT = """
in vec3 p, n;
in vec2 t;
in vec4 c;
uniform vec3 eye;
uniform vec4 tint;
uniform sampler2D image;
uniform int object;
layout(location = 0) out vec4 result;
#if LABELS
layout(location = 1) out ivec2 ids;
layout(location = 2) out vec4 surface;
#endif
void main() {
    result = COLOR;
    if (LIT) {
        vec3 normal = normalize(n);
        float diffuse = max(dot(normal, TO_LIGHT), 0.0);
        float gloss = pow(max(dot(normal, normalize(TO_LIGHT + normalize(eye - p))), 0.0), SHININESS);
        result.rgb = result.rgb * (AMBIENT + LIGHT * diffuse) + (diffuse > 0.0 ? SPECULAR * LIGHT * gloss : 0.0);
    }
#if LABELS
    ids = ivec2(object, gl_PrimitiveID);
    surface = vec4(normalize(n), 1.0 / gl_FragCoord.w);
#endif
}"""
# How each image is stored and read, and the array that it is read into.
COLOR = (GL.GL_RGBA8, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, np.uint8, 4)
LABELS = [(GL.GL_RG32I, GL.GL_RG_INTEGER, GL.GL_INT, np.int32, 2), (GL.GL_RGBA32F, GL.GL_RGBA, GL.GL_FLOAT, "f4", 4)]


class LeanOpenGL:
    """Draws scenes like the first: nodes that share a mesh and a state, under an ambient and a directional light.

    labels: also draw ids, normals and view depth.
    """

    def __init__(self, scene, labels=False):
        first = scene.nodes[0]
        self.is_placed = len(scene.nodes) > 1 or not np.array_equal(first.transform, np.eye(4))
        self.is_tinted = len({node.material.color for node in scene.nodes}) > 1
        self.images = [COLOR, *LABELS] if labels else [COLOR]
        self.arrays = [np.empty((*scene.size[::-1], channels), dtype) for *_, dtype, channels in self.images]
        self.resolved = framebuffer(self.images, scene.size, 0)
        self.drawn = framebuffer(self.images, scene.size, scene.samples) if scene.samples > 1 else self.resolved
        program = self.program(scene, labels)
        GL.glUseProgram(program)
        self.where = {
            n: GL.glGetUniformLocation(program, n) for n in ("view_projection", "model", "eye", "tint", "object")
        }
        GL.glBindVertexArray(GL.glGenVertexArrays(1))
        self.buffers, self.mesh = GL.glGenBuffers(len(BUFFERS) + 1), first.mesh
        for location, name in enumerate(BUFFERS):
            if (array := getattr(first.mesh, name)) is not None:
                self.upload(location, array)
                GL.glVertexAttribPointer(location, array.shape[1], GL.GL_FLOAT, False, 0, None)
                GL.glEnableVertexAttribArray(location)
        if first.mesh.indices is not None:
            GL.glBindBuffer(GL.GL_ELEMENT_ARRAY_BUFFER, self.buffers[-1])
            GL.glBufferData(GL.GL_ELEMENT_ARRAY_BUFFER, first.mesh.indices.astype(np.uint32), GL.GL_STATIC_DRAW)
        if first.material.texture is not None:
            upload_texture(first.material.texture.image)
        GL.glViewport(0, 0, *scene.size)
        GL.glClearColor(*scene.background)
        GL.glEnable(GL.GL_DEPTH_TEST)
        GL.glPolygonMode(GL.GL_FRONT_AND_BACK, GL.GL_LINE if first.state.polygon_mode == "line" else GL.GL_FILL)
        (GL.glEnable if first.state.blend == "alpha" else GL.glDisable)(GL.GL_BLEND)
        GL.glBlendFuncSeparate(GL.GL_SRC_ALPHA, GL.GL_ONE_MINUS_SRC_ALPHA, GL.GL_ONE, GL.GL_ONE_MINUS_SRC_ALPHA)
        self.models, self.tints = (
            [node.transform for node in scene.nodes],
            [node.material.color for node in scene.nodes],
        )
        self.models = np.array(self.models, np.float32)

    def program(self, scene, labels):
        mesh, material, (ambient, sun) = scene.nodes[0].mesh, scene.nodes[0].material, scene.lights
        color = "tint" if self.is_tinted else f"vec4{material.color}"
        color += " * c" * (mesh.colors is not None) + " * texture(image, t)" * (material.texture is not None)
        constants = {
            "PLACED": str(self.is_placed).lower(), "LIT": str(material.shading != "unlit").lower(), "COLOR": color,
            "LABELS": int(labels), "TO_LIGHT": f"normalize(-vec3{sun.direction})", "AMBIENT": ambient.intensity,
            "LIGHT": sun.intensity, "SPECULAR": material.specular[0], "SHININESS": material.shininess,
        }  # fmt: skip
        head = "#version 330 core\n" + "".join(f"#define {name} {value}\n" for name, value in constants.items())
        stages = (VERTEX, GL.GL_VERTEX_SHADER), (FRAGMENT, GL.GL_FRAGMENT_SHADER)
        return compileProgram(*(compileShader(head + text, stage) for text, stage in stages), validate=False)

    def upload(self, location, array):
        GL.glBindBuffer(GL.GL_ARRAY_BUFFER, self.buffers[location])
        GL.glBufferData(GL.GL_ARRAY_BUFFER, array, GL.GL_DYNAMIC_DRAW)

    def render(self, camera: raster.Camera, models=None, positions=None):
        """The colour, with row 0 on top. `models` and `positions` replace the first scene's."""
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self.drawn)
        GL.glClear(GL.GL_COLOR_BUFFER_BIT | GL.GL_DEPTH_BUFFER_BIT)
        if positions is not None:
            self.upload(0, positions)
        GL.glUniformMatrix4fv(self.where["view_projection"], 1, True, (camera.projection @ camera.view).astype("f4"))
        GL.glUniform3f(self.where["eye"], *-camera.view[:3, 3] @ camera.view[:3, :3])
        for model, tint in zip(self.models if models is None else models.astype(np.float32), self.tints, strict=True):
            if self.is_placed:
                GL.glUniformMatrix4fv(self.where["model"], 1, True, model)
            if self.is_tinted:
                GL.glUniform4f(self.where["tint"], *tint)
            if self.mesh.mode == "points":
                GL.glDrawArrays(GL.GL_POINTS, 0, len(self.mesh.positions))
            else:
                GL.glDrawElements(GL.GL_TRIANGLES, len(self.mesh.indices), GL.GL_UNSIGNED_INT, None)
        whole = (0, 0, *self.arrays[0].shape[1::-1])
        if self.drawn != self.resolved:
            GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, self.resolved)
            GL.glBlitFramebuffer(*whole, *whole, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST)
            GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, self.resolved)
        for number, ((_, channels, kind, *_), array) in enumerate(zip(self.images, self.arrays, strict=True)):
            GL.glReadBuffer(GL.GL_COLOR_ATTACHMENT0 + number)
            GL.glReadPixels(*whole, channels, kind, array)
        return self.arrays[0][::-1]


def framebuffer(images, size, samples):
    GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, name := GL.glGenFramebuffers(1))
    points = [GL.GL_COLOR_ATTACHMENT0 + number for number in range(len(images))]
    for (format, *_), point in zip(
        [*images, [GL.GL_DEPTH_COMPONENT24]], [*points, GL.GL_DEPTH_ATTACHMENT], strict=True
    ):
        GL.glBindRenderbuffer(GL.GL_RENDERBUFFER, image := GL.glGenRenderbuffers(1))
        GL.glRenderbufferStorageMultisample(GL.GL_RENDERBUFFER, samples, format, *size)
        GL.glFramebufferRenderbuffer(GL.GL_FRAMEBUFFER, point, GL.GL_RENDERBUFFER, image)
    GL.glDrawBuffers(len(points), points)
    return name


def upload_texture(image):
    GL.glBindTexture(GL.GL_TEXTURE_2D, GL.glGenTextures(1))
    GL.glTexImage2D(
        GL.GL_TEXTURE_2D, 0, GL.GL_RGBA8, *image.shape[1::-1], 0, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, image[::-1].copy()
    )
    GL.glGenerateMipmap(GL.GL_TEXTURE_2D)
    GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR_MIPMAP_LINEAR)
