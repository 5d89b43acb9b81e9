"""What first courses teach is recorded as meshes and a shader, and the driver's picture passes against that."""

import numpy as np
import pytest
from gl_programs import COLORS, SIZE, TRIANGLE, cell, check_conforms, framebuffer, noise, record, texture, use_program
from OpenGL import GL as gl
from OpenGL import GLU as glu

pytestmark = pytest.mark.usefixtures("compatibility")
RING = [(-0.85, -0.8), (0.1, -0.85), (0.85, -0.5), (0.8, 0.6), (-0.1, 0.85), (-0.8, 0.5)]
ZIGZAG = [RING[index] for index in (0, 5, 1, 4, 2, 3)]
PAINTS = np.random.default_rng(3).integers(0, 256, (6, 3)).tolist()


def shape(mode, corners=RING):
    gl.glBegin(mode)
    for index, (x, y) in enumerate(corners):
        if index or mode == gl.GL_LINE_LOOP:  # The first keeps the current colour, which Mesa's listed loops get wrong.
            gl.glColor3ub(*PAINTS[index])
        gl.glTexCoord2f(0.5 + 0.7 * x, 0.5 + 0.7 * y)
        gl.glVertex2f(x, y)
    gl.glEnd()


def every_mode():
    modes = [gl.GL_QUADS, gl.GL_POLYGON, gl.GL_TRIANGLE_FAN, gl.GL_TRIANGLES, gl.GL_LINE_LOOP, gl.GL_POINTS]
    gl.glPointSize(3)
    for number, mode in enumerate([*modes, gl.GL_QUAD_STRIP]):
        cell(number)
        shape(mode, ZIGZAG if mode == gl.GL_QUAD_STRIP else RING)
    cell(7)
    gl.glRectf(-0.5, -0.7, 0.8, 0.6)


def ball():
    glu.gluSphere(glu.gluNewQuadric(), 0.8, 10, 7)


@pytest.mark.parametrize("model", [gl.GL_SMOOTH, gl.GL_FLAT], ids=["smooth", "flat"])
@pytest.mark.parametrize("in_list", [False, True], ids=["immediate", "list"])
def test_every_mode(tmp_path, model, in_list):
    def draw():
        gl.glShadeModel(model)
        if in_list:
            gl.glNewList(1, gl.GL_COMPILE)
        every_mode()
        if in_list:
            gl.glEndList()
            gl.glColor3f(1, 0.5, 0)
            gl.glCallList(1)

    check_conforms(record(draw), tmp_path)


def test_a_list_that_was_cut_into_pieces_draws_the_same_during_the_capture_and_after_it():
    def draw():
        gl.glNewList(1, gl.GL_COMPILE)
        gl.glColor3f(1, 0.5, 0)
        gl.glBegin(gl.GL_LINE_LOOP)
        for corner, paint in zip(RING, PAINTS, strict=True):
            gl.glVertex2fv(corner)
            gl.glColor3ub(*paint)
        gl.glEnd()
        gl.glEndList()
        gl.glCallList(1)

    def pixels():
        return bytes(gl.glReadPixels(0, 0, *SIZE, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE))

    draw()
    expected = pixels()
    framebuffer()
    assert record(draw).observed[::-1].tobytes() == expected
    framebuffer()
    gl.glCallList(1)
    assert pixels() == expected


def test_each_quad_is_split_as_the_driver_split_it(tmp_path):
    """llvmpipe takes one diagonal for a quad that it clips, and the other for one that it does not."""

    def draw():
        for number, scale in enumerate((1, 1.5)):
            cell(number, 2, 1)
            shape(gl.GL_QUADS, scale * np.array([RING[index] for index in (0, 2, 3, 5)]))

    check_conforms(record(draw), tmp_path)


def test_blended_quads_over_others_in_fog_that_reaches_behind_the_eye(tmp_path):
    def draw():
        gl.glMatrixMode(gl.GL_PROJECTION)
        glu.gluPerspective(60, 1.5, 0.1, 50)
        gl.glMatrixMode(gl.GL_MODELVIEW)
        gl.glTranslatef(0, 0, -3)
        gl.glRotatef(-50, 1, 0, 0)
        gl.glEnable(gl.GL_FOG)
        gl.glFogf(gl.GL_FOG_DENSITY, 0.2)
        gl.glBlendFunc(gl.GL_CONSTANT_ALPHA, gl.GL_ONE_MINUS_CONSTANT_ALPHA)
        gl.glBlendColor(0, 0, 0, 0.5)
        for scale in (1.2, 9, 1, 4):
            shape(gl.GL_QUADS, scale * np.array([RING[index] for index in (0, 2, 3, 5)]))
            gl.glEnable(gl.GL_BLEND)

    check_conforms(record(draw), tmp_path)


def test_quads_in_line_mode_have_no_diagonals(tmp_path):
    gl.glPolygonMode(gl.GL_FRONT_AND_BACK, gl.GL_LINE)
    check_conforms(record(every_mode), tmp_path)


def test_client_arrays_nested_lists_and_faces_that_are_joined(tmp_path):
    def draw():
        gl.glEnableClientState(gl.GL_VERTEX_ARRAY)
        gl.glEnableClientState(gl.GL_COLOR_ARRAY)
        gl.glVertexPointer(3, gl.GL_FLOAT, 0, positions := TRIANGLE.copy())
        gl.glColorPointer(4, gl.GL_UNSIGNED_BYTE, 0, (255 * COLORS).astype(np.uint8))
        gl.glNewList(7, gl.GL_COMPILE_AND_EXECUTE)
        gl.glScalef(0.6, 0.6, 1)
        gl.glDrawElements(gl.GL_TRIANGLES, 3, gl.GL_UNSIGNED_BYTE, np.array([2, 0, 1], np.uint8))
        gl.glEndList()
        positions *= -1
        gl.glNewList(8, gl.GL_COMPILE)
        gl.glTranslatef(0.7, 0.2, 0)
        gl.glCallList(7)
        gl.glEndList()
        gl.glCallLists(np.array([8, 7], np.uint8))
        gl.glLoadIdentity()
        cell(0)
        gl.glBegin(gl.GL_TRIANGLES)
        for index in range(3):
            gl.glArrayElement(index)
        gl.glEnd()
        cell(4)
        for corners in (RING[:3], RING[2:], RING[::2]) * 3:
            shape(gl.GL_POLYGON, corners)

    scene, _ = check_conforms(record(draw), tmp_path)
    assert len(scene.nodes) == 5
    assert scene.nodes[-1].name.endswith("and 8 more")


def test_lights_and_materials(tmp_path):
    def draw():
        for switch in (gl.GL_DEPTH_TEST, gl.GL_LIGHTING, gl.GL_LIGHT0, gl.GL_LIGHT3, gl.GL_RESCALE_NORMAL):
            gl.glEnable(switch)
        gl.glMatrixMode(gl.GL_PROJECTION)
        glu.gluPerspective(40, 1, 1, 9)
        gl.glMatrixMode(gl.GL_MODELVIEW)
        spot = {"POSITION": (1, 1, 0, 1), "DIFFUSE": (1, 0.6, 0.2, 1), "SPECULAR": (1, 1, 1, 1), "SPOT_CUTOFF": [14]}
        spot |= {"SPOT_DIRECTION": (-1, -1, -3), "SPOT_EXPONENT": [9], "LINEAR_ATTENUATION": [0.1]}
        for name, value in spot.items():
            gl.glLightfv(gl.GL_LIGHT3, getattr(gl, f"GL_{name}"), value)
        gl.glTranslatef(0, 0, -3)
        gl.glScalef(1.2, 1.2, 1.2)
        gl.glRotatef(50, 1, 0.3, 0)
        gl.glMaterialfv(gl.GL_FRONT, gl.GL_SPECULAR, (0.3, 0.2, 0.4, 1))
        for number, shininess in enumerate((0, 20)):
            cell(number, 2, 2)
            gl.glMaterialf(gl.GL_FRONT, gl.GL_SHININESS, shininess)
            (gl.glEnable if shininess else gl.glDisable)(gl.GL_LIGHT3)  # Mesa attenuates wrongly at a shininess of 0.
            ball()
        cell(2, 2, 2)
        gl.glBegin(gl.GL_TRIANGLES)
        for position, color in zip(TRIANGLE, COLORS, strict=True):
            gl.glMaterialfv(gl.GL_FRONT_AND_BACK, gl.GL_AMBIENT_AND_DIFFUSE, color)
            gl.glNormal3b(0, 60, 110)
            gl.glVertex3fv(position)
        gl.glEnd()

        cell(3, 2, 2)
        for switch in (gl.GL_COLOR_MATERIAL, gl.GL_NORMALIZE):
            gl.glEnable(switch)
        gl.glColorMaterial(gl.GL_FRONT, gl.GL_EMISSION)
        gl.glLightModeli(gl.GL_LIGHT_MODEL_TWO_SIDE, 1)
        gl.glLightModeli(gl.GL_LIGHT_MODEL_LOCAL_VIEWER, 1)
        gl.glLightModeli(gl.GL_LIGHT_MODEL_COLOR_CONTROL, gl.GL_SEPARATE_SPECULAR_COLOR)
        gl.glNormal3f(0.2, 0, -2)
        shape(gl.GL_TRIANGLES, RING[:3] + RING[:2:-1])

    check_conforms(record(draw), tmp_path)


def test_texture_environments_borders_fog_and_the_alpha_test(tmp_path):
    cases = [
        (gl.GL_RGB, gl.GL_MODULATE, gl.GL_CLAMP),
        (gl.GL_RGBA, gl.GL_DECAL, gl.GL_REPEAT),
        (gl.GL_ALPHA, gl.GL_REPLACE, gl.GL_REPEAT),
        (gl.GL_LUMINANCE_ALPHA, gl.GL_BLEND, gl.GL_CLAMP_TO_BORDER),
    ]

    def draw():
        gl.glEnable(gl.GL_TEXTURE_2D)
        gl.glTexEnvfv(gl.GL_TEXTURE_ENV, gl.GL_TEXTURE_ENV_COLOR, (0.9, 0.1, 0.5, 0.5))
        gl.glTranslatef(0, 0, -0.5)
        gl.glMatrixMode(gl.GL_TEXTURE)
        gl.glRotatef(10, 0, 0, 1)
        for number, (storage, mode, wrap) in enumerate(cases):
            cell(number, 2, 2)
            texture(storage, noise(4), wrap_s=wrap)
            gl.glTexEnvi(gl.GL_TEXTURE_ENV, gl.GL_TEXTURE_ENV_MODE, mode)
            if number == 2:
                gl.glEnable(gl.GL_FOG)
                gl.glEnable(gl.GL_ALPHA_TEST)
                gl.glAlphaFunc(gl.GL_GREATER, 0.4)
            shape(gl.GL_POLYGON)

    check_conforms(record(draw), tmp_path)


def test_an_old_shader_reads_the_fixed_function_state(tmp_path):
    vertex = """
        varying vec3 n;
        void main() {
            gl_Position = ftransform();
            gl_PointSize = 9.0;
            n = gl_NormalMatrix * gl_Normal;
            gl_FrontColor = gl_Color + 0.2 * gl_TextureMatrix[0] * gl_MultiTexCoord0;
        }"""
    fragment = """#version 120
        varying vec3 n;
        void main() {
            float lambert = max(dot(normalize(n), gl_LightSource[1].position.xyz), 0.0);
            gl_FragColor = gl_Color * gl_FrontMaterial.diffuse * lambert + gl_FrontLightModelProduct.sceneColor;
        }"""

    def draw():
        use_program(vertex, fragment)
        gl.glLightfv(gl.GL_LIGHT1, gl.GL_POSITION, (0.3, 0.5, 0.8, 0))
        gl.glRotatef(30, 1, 1, 0)
        ball()
        shape(gl.GL_POINTS)

    check_conforms(record(draw), tmp_path)


@pytest.mark.parametrize(
    "stages",
    [
        {"vertex": "void main() { gl_Position = gl_Vertex.yxzw; gl_FrontColor = gl_Color.bgra; }", "fragment": None},
        {"vertex": None, "fragment": "void main() { gl_FragColor = gl_Color * gl_TexCoord[0].stsq; }"},
    ],
    ids=["vertex", "fragment"],
)
def test_a_program_with_one_shader(tmp_path, stages):
    check_conforms(record(lambda: (use_program(**stages), shape(gl.GL_POLYGON))), tmp_path)
