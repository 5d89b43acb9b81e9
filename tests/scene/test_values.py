import copy
import dataclasses
import math
import pickle
from collections.abc import Mapping

import numpy as np
import pytest
from PIL import Image

import raster
from raster import Blend, Camera, Frame, Material, Mesh, Node, RasterError, Scene, State, Stencil, Texture
from raster.planning.resolve import resolve_nodes

CORNERS = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
MESH = Mesh(CORNERS, np.arange(3, dtype=np.uint16), CORNERS, np.eye(3, 2), np.eye(3), attributes={"heat": [1, 2, 3]})
TEXTURE = Texture(np.arange(12, dtype=np.uint8).reshape(2, 2, 3), "linear", ("clamp", "mirror"))
STATE = State(blend=Blend("src_alpha", "one"), stencil=Stencil("equal", 3), scissor=(0, 0, 2, 2))
DETAIL = raster.Detail([raster.Level(MESH, 9, material=Material(texture=raster.Pass(Scene())))], blend=0.5)
NODE = Node(MESH, Material(texture=TEXTURE), STATE, raster.translate(1, 2, 3), name="a", detail=DETAIL)
LIGHTS = [raster.AmbientLight(), raster.DirectionalLight(), raster.PointLight()]
SCENE = Scene([NODE, Node(MESH, billboard="spherical")], Camera(raster.scale(2)), (4, 3), lights=LIGHTS, samples=4)
VALUES = [MESH, TEXTURE, STATE, DETAIL, NODE, NODE.material, *LIGHTS, SCENE.camera, SCENE, raster.Orbit()]
EACH_VALUE = pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)


def leaves(value):
    if dataclasses.is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    elif isinstance(value, Mapping):
        value = tuple(value.items())
    return [leaf for item in value for leaf in leaves(item)] if isinstance(value, tuple) else [value]


@EACH_VALUE
def test_a_value_cannot_be_changed(value):
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(value, dataclasses.fields(value)[0].name, None)
    for leaf in leaves(value):
        assert not leaf.flags.writeable if isinstance(leaf, np.ndarray) else isinstance(leaf, str | float | int | None)


@EACH_VALUE
@pytest.mark.parametrize("clone", [lambda value: pickle.loads(pickle.dumps(value)), copy.deepcopy, dataclasses.replace])
def test_a_copy_is_alike_and_read_only(value, clone):
    for old, new in zip(leaves(value), leaves(clone(value)), strict=True):
        np.testing.assert_array_equal(new, old, strict=True)
        assert not (isinstance(new, np.ndarray) and new.flags.writeable)


def test_a_pickle_shares_meshes_and_leaves_derived_data_out():
    nodes = [Node(raster.shapes.sphere(), billboard="spherical")]
    scene = Scene([*nodes, Node(nodes[0].mesh)])
    before = pickle.dumps(scene)
    resolve_nodes(scene)
    assert len(pickle.dumps(scene)) == len(before)
    first, second = pickle.loads(before).nodes
    assert first.mesh is second.mesh


def test_the_callers_arrays_and_lists_are_copied():
    positions, transform, nodes = np.array(CORNERS, np.float32), np.eye(4), []
    nodes.append(Node(Mesh(positions), transform=transform))
    scene = Scene(nodes)
    positions[:], transform[:] = 7, 7
    nodes.clear()
    assert scene.nodes[0].mesh.positions.tolist() == CORNERS
    assert (scene.nodes[0].transform == np.eye(4)).all()
    with pytest.raises(TypeError):
        MESH.attributes["heat"] = None


def test_input_is_brought_to_one_form():
    mesh = Mesh([[1, 2]] * 3, [[0, 1, 2]], colors=np.full((3, 3), 51, np.uint8))
    assert (mesh.positions.dtype, mesh.positions[0].tolist()) == (np.float32, [1, 2, 0])
    assert (mesh.indices.dtype, mesh.indices.shape) == (np.int32, (3,))
    assert mesh.colors[0, 0] == pytest.approx(0.2)
    assert Material(color=[1, 0, 0]).color == (1, 0, 0, 1)
    assert Texture(np.array([[65535, 257]], np.uint16)).image.tolist() == [[[255] * 4, [1, 1, 1, 255]]]


def test_whole_floats_are_indices():
    indices = Mesh(CORNERS, np.array([2.0, 0, 1, -1]), mode="line_strip").indices
    assert (indices.dtype, indices.tolist()) == (np.int32, [2, 0, 1, -1])


def test_a_list_of_bytes_is_scaled_and_one_of_noughts_and_ones_is_not():
    assert Mesh(CORNERS, colors=[[255, 51, 0]] * 3).colors[0] == pytest.approx([1, 0.2, 0])
    assert Mesh(CORNERS, colors=[[1, 1, 0]] * 3).colors[0].tolist() == [1, 1, 0]


def test_one_of_pillows_images_gives_its_colours_and_not_its_numbers():
    indexed = Image.new("P", (1, 1), 1)
    indexed.putpalette([0, 0, 0, 200, 100, 50])
    assert Texture(indexed).image.tolist() == [[[200, 100, 50, 255]]]
    assert Texture(Image.new("CMYK", (1, 1), (0, 255, 0, 0))).image.tolist() == [[[255, 0, 255, 255]]]
    assert Texture(Image.new("1", (1, 1), 1)).image.tolist() == [[[255] * 4]]
    assert Texture(Image.new("I;16", (1, 1), 257 * 9)).image.tolist() == [[[9, 9, 9, 255]]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Mesh([1, 2, 3]), "positions must have the shape"),
        (lambda: Mesh([[0, 0], [1]]), "rows of one length"),
        (lambda: Mesh("bunny.obj"), "array of numbers"),
        (lambda: Mesh(CORNERS, [0, 1, 3]), r"index 3 \(entry 2\) is out of range"),
        (lambda: Mesh(CORNERS, [0, 1, -2]), "index -2"),
        (lambda: Mesh(CORNERS, [0, 1, 2**32 + 2]), "out of range"),
        (lambda: Mesh(CORNERS, [0, 1, 1.5]), "must be integers"),
        (lambda: Mesh(CORNERS, [0, 1, math.nan]), "must be integers"),
        (lambda: Mesh(CORNERS, [0, 1, math.inf]), "out of range"),
        (lambda: Mesh(CORNERS, colors=[[65535, 0, 0]] * 3), "not up to 65,535"),
        (lambda: Texture("wood.png"), r"use load_texture\('wood.png'\)"),
        (lambda: Mesh(CORNERS, [0, 1]), "multiple of 3"),
        (lambda: Mesh(CORNERS, normals=CORNERS[:2]), "2 rows, but there are 3"),
        (lambda: Mesh(CORNERS, mode="triangle"), "did you mean 'triangles'"),
        (lambda: Mesh(CORNERS, attributes={"uv": [1, 2, 3]}), "other than"),
        (lambda: Material("shiny"), "valid: phong, gouraud, flat, unlit"),
        (lambda: Material(color=(255, 0, 0)), "from 0 to 1"),
        (lambda: Material(texture="wood.png"), "must be a Texture"),
        (lambda: Texture(np.zeros((0, 4, 4), np.uint8)), "shape"),
        (lambda: Texture(np.zeros((2, 2, 5))), "must have the shape"),
        (lambda: State(cull=True), "unknown cull"),
        (lambda: State(point_size=0), "point_size"),
        (lambda: State(viewport=(0, 0, 0, 1)), "viewport's size"),
        (lambda: Stencil(ref=256), "from 0 to 255"),
        (lambda: Blend("alpha"), "unknown blend factor"),
        (lambda: Node(CORNERS), "must be a Mesh"),
        (lambda: Node(MESH, transform=np.eye(3)), "4x4"),
        (lambda: Camera(np.full((4, 4), math.nan)), "not finite"),
        (lambda: raster.DirectionalLight((0, 0, 0)), "direction"),
        (lambda: raster.PointLight(attenuation=(0, 0, 0)), "attenuation"),
        (lambda: Scene([MESH]), "each node must be a Node"),
        (lambda: Scene(NODE), "sequence of Nodes"),
        (lambda: Scene(size=(0, 10)), "width"),
        (lambda: Scene(size=(10, 10**6)), "height"),
        (lambda: Scene(samples=2), "1 or 4"),
        (lambda: Scene(lights=LIGHTS * 6), "18 lights"),
        (lambda: Frame(np.zeros((2, 2, 3), np.uint8)), "uint8 of shape"),
        (lambda: Frame(np.zeros((2, 2, 4), np.uint8), np.zeros((3, 3), np.float32)), "one size"),
    ],
)
def test_a_bad_value_is_refused_in_one_line(make, message):
    with pytest.raises(RasterError, match=message) as refusal:
        make()
    assert "\n" not in str(refusal.value)


def test_a_vast_integer_and_an_array_are_refused_like_other_bad_numbers():
    with pytest.raises(RasterError, match="shininess must be a finite number"):
        Material(shininess=10**400)
    with pytest.raises(RasterError, match="samples must be 1 or 4"):
        Scene(samples=np.array([1, 4]))
