"""moderngl without a window: a multisampled triangle is resolved into a texture, which a second pass distorts.

With an argument, it saves its picture in that file.
"""

import sys

import moderngl
import numpy as np
from PIL import Image

SIZE = (240, 160)
context = moderngl.create_context(standalone=True, backend="egl")

triangle = context.program(
    vertex_shader="""#version 330
        in vec2 in_vert;
        in vec3 in_color;
        out vec3 color;
        void main() { gl_Position = vec4(in_vert, 0.0, 1.0); color = in_color; }""",
    fragment_shader="""#version 330
        in vec3 color;
        out vec4 result;
        void main() { result = vec4(color, 1.0); }""",
)
waves = context.program(
    vertex_shader="""#version 330
        out vec2 uv;
        void main() { uv = vec2(gl_VertexID & 1, gl_VertexID >> 1); gl_Position = vec4(2.0 * uv - 1.0, 0.0, 1.0); }""",
    fragment_shader="""#version 330
        in vec2 uv;
        uniform sampler2D picture;
        layout(std140) uniform Wave { float height; vec2 frequency; };
        out vec4 result;
        void main() { result = texture(picture, uv + height * sin(frequency * uv.yx)); }""",
)

multisampled = context.framebuffer(context.renderbuffer(SIZE, samples=4))
multisampled.use()
multisampled.clear(0.1, 0.1, 0.2, 1.0)
corners = np.array([[-0.8, -0.7, 1, 0, 0], [0.9, -0.4, 0, 1, 0], [0.1, 0.8, 0, 0, 1]], "f4")
context.vertex_array(triangle, [(context.buffer(corners), "2f 3f", "in_vert", "in_color")]).render()

picture = context.texture(SIZE, 4)
context.copy_framebuffer(context.framebuffer(picture), multisampled)

screen = context.simple_framebuffer(SIZE)
screen.use()
screen.clear()
picture.use(0)
context.buffer(np.array([0.03, 0, 20, 14], "f4")).bind_to_uniform_block(0)
context.vertex_array(waves, []).render(moderngl.TRIANGLE_STRIP, vertices=4)

image = Image.frombytes("RGB", SIZE, screen.read()).transpose(Image.Transpose.FLIP_TOP_BOTTOM)
if len(sys.argv) > 1:
    image.save(sys.argv[1])
