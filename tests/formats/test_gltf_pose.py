"""glTF's keyframes, morph targets, skins, lights and cameras, against values worked out on paper."""

import math

import numpy as np
import pytest
from mesh_figures import at_corners, bounds, primitives
from mesh_samples import GLTF_FILES, Gltf
from scene_files import load_text, pixel_of

import raster

pytestmark = pytest.mark.filterwarnings("error")
ROOT_HALF = 0.5**0.5
QUARTER_TURN = (0, 0, ROOT_HALF, ROOT_HALF)  # about z
STILL = (0, 0, 0, 1)


@pytest.fixture
def read(tmp_path):
    return lambda document, **options: raster.load_nodes(document.save(tmp_path), **options)


@pytest.mark.parametrize(
    ("interpolation", "time", "x"),
    [
        ("LINEAR", None, 0), ("LINEAR", -5, 10), ("LINEAR", 1.5, 12.5), ("LINEAR", 3.5, 10), ("LINEAR", 99, 0),
        ("STEP", 2.99, 10), ("STEP", 3, 20),
    ],
)  # fmt: skip
def test_translation(read, interpolation, time, x):
    document = Gltf().animate("translation", [1, 3, 4], [(10, 0, 0), (20, 0, 0), (0, 0, 0)], interpolation)
    assert bounds(read(document, time=time))[0, 0] == pytest.approx(x)


def test_a_step_is_taken_at_the_time_that_the_author_wrote(read):
    document = Gltf().animate("translation", [0, 0.1], [(0, 0, 0), (7, 0, 0)], "STEP")  # float32(0.1) > 0.1
    assert bounds(read(document, time=0.1))[0, 0] == 7


def test_a_cubic_spline(read):
    # x = t^3 from t = 0 to 2 has the slopes 0 and 12. The outer tangents do not count.
    keys = [(99, 0, 0), (0, 0, 0), (0, 0, 0), (12, 0, 0), (8, 0, 0), (99, 0, 0)]
    document = Gltf().animate("translation", [0, 2], keys, "CUBICSPLINE")
    assert [bounds(read(document, time=t))[0, 0] for t in (0.5, 1.5, 3)] == pytest.approx([0.125, 3.375, 8])


@pytest.mark.parametrize("sign", [1, -1])
def test_rotation_is_at_a_constant_speed_the_short_way_round(read, sign):
    document = Gltf().animate("rotation", [0, 1], [STILL, np.multiply(QUARTER_TURN, sign)])
    np.testing.assert_allclose(primitives(read(document, time=1 / 3))[0, 1], (3**0.5, 1, 0), atol=1e-6)  # 30 degrees


def test_quantised_rotations_and_a_node_with_a_matrix(read):
    document = Gltf().animate("rotation", [0], [(0, 0, 127, 0)], dtype="i1", normalized=True)
    document["nodes"][0]["matrix"] = [3, 0, 0, 0, 0, 3, 0, 0, 0, 0, 3, 0, 0, 0, 5, 1]
    np.testing.assert_allclose(primitives(read(document, time=0))[0, 1], (-6, 0, 5), atol=1e-6)


def test_the_choice_of_an_animation(read):
    document = Gltf().animate("translation", [0], [(1, 0, 0)]).animate("scale", [0], [(5, 5, 5)], name="Grow")
    for animation, right in [(None, 3), ("Grow", 10), (1, 10), ("1", 10), ("all", 11)]:
        assert bounds(read(document, time=0, animation=animation))[1, 0] == right
    with pytest.raises(raster.RasterError, match="no animation 'Run'; the file has 0, 1 'Grow'"):
        read(document, animation="Run")


def test_pointers_move_nodes_and_the_others_are_one_warning(read):
    document = Gltf().animate("translation", [0], [(4, 0, 0)])
    channels = document["animations"][0]["channels"]
    channels[:] = [
        {"sampler": 0, "target": {"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": pointer}}}}
        for pointer in ("/nodes/0/translation", "/materials/0/emissiveFactor", "/materials/1/emissiveFactor")
    ]
    with pytest.warns(raster.RasterWarning, match="KHR_animation_pointer.*/materials/0/emissiveFactor") as caught:
        assert bounds(read(document, time=0))[0, 0] == 4
    assert len(caught) == 1


def test_animated_weights_of_dense_and_sparse_targets(read):
    document = Gltf().animate("weights", [0, 1], [0, 0, 1, 0.5])
    document.primitive["attributes"]["NORMAL"] = document.accessor([(0, 0, 1)] * 3)
    sparse = {
        "count": 1,
        "indices": {"bufferView": document.view(b"\2"), "componentType": 5121},
        "values": {"bufferView": document.view(np.float32([0, 8, 0]).tobytes())},
    }
    document["accessors"].append({"componentType": 5126, "type": "VEC3", "count": 3, "sparse": sparse})
    document.primitive["targets"] = [{"POSITION": len(document["accessors"]) - 1}]
    document.primitive["targets"].append({"NORMAL": document.accessor([(4, 0, 0)] * 3)})
    (node,) = read(document, time=0.5)
    assert node.mesh.positions.tolist() == [[0, 0, 0], [2, 0, 0], [2, 6, 0]]
    np.testing.assert_allclose(node.mesh.normals, [(ROOT_HALF, 0, ROOT_HALF)] * 3, atol=1e-6)


def skinned(joint):
    """A triangle whose corners follow a still joint, both equally, and a second joint whose bind place is (2, 0, 0)."""
    document = Gltf([(0, 0, 0), (4, 0, 0), (2, 2, 0)])
    document.primitive["attributes"] |= {
        "JOINTS_0": document.accessor([(0, 200, 0, 0)] * 3, "u1"),
        "WEIGHTS_0": document.accessor([(255, 0, 0, 0), (100, 0, 0, 0), (0, 0, 0, 0)], "u1", normalized=True),
        "JOINTS_1": document.accessor([(0, 0, 0, 1)] * 3, "u2"),
        "WEIGHTS_1": document.accessor([(0, 0, 0, 0), (0, 0, 0, 100 / 255), (0, 0, 0, 1)]),
    }
    unbind = np.eye(4)
    unbind[3, 0] = -2
    document["skins"] = [
        {"joints": [1, 2], "inverseBindMatrices": document.accessor([np.eye(4).ravel(), unbind.ravel()])}
    ]
    document["accessors"][-1]["type"] = "MAT4"
    document["nodes"] = [
        {"mesh": 0, "skin": 0, "scale": [9, 9, 9]},
        {"children": [2]},
        {"translation": [2, 0, 0], **joint},
    ]
    return document


def test_a_skin_with_two_sets_ignores_its_own_node(read):
    nodes = read(skinned({"rotation": QUARTER_TURN}))
    np.testing.assert_allclose(primitives(nodes), [[(0, 0, 0), (3, 1, 0), (0, 0, 0)]], atol=1e-6)


def test_a_skin_turns_normals_and_tangents(read):
    document = skinned({"scale": [2, 1, 1]}).paint(GLTF_FILES.joinpath("quadrants-uastc.ktx2").read_bytes())
    document["materials"][0]["normalTexture"] = {"index": 0}
    document.primitive["attributes"]["NORMAL"] = document.accessor([(ROOT_HALF, ROOT_HALF, 0)] * 3)
    document.primitive["attributes"]["TANGENT"] = document.accessor([(ROOT_HALF, -ROOT_HALF, 0, -1)] * 3)
    mesh = read(document)[0].mesh
    np.testing.assert_allclose(mesh.normals[2], np.divide((1, 2, 0), 5**0.5), atol=1e-6)
    np.testing.assert_allclose(mesh.attributes["tangent"][2], (2 / 5**0.5, -1 / 5**0.5, 0, -1), atol=1e-6)


def test_a_mirrored_skeleton_keeps_the_outside_outside(read):
    document = skinned({})
    document["nodes"][1]["scale"] = [-1, 1, 1]
    (node,) = read(document)
    assert node.state.front_face == "cw" and (at_corners(node, "normals") == (0, 0, 1)).all()


def test_a_chain_of_a_thousand_bones(read):
    document = skinned({})
    document["nodes"][1:] = [{"translation": [0, 0, 1], "children": [n + 1]} for n in range(1, 1000)] + [{}]
    document["skins"] = [{"joints": [1000, 500]}]
    assert primitives(read(document))[0, :, 2].tolist() == pytest.approx([999, 749.5, 500])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda one: one["skins"][0]["joints"].pop(), "a vertex uses joint 1, but only 1 is defined"),
        (lambda one: one["skins"][0]["joints"].append(0), "skin 0: it has 3 joints, but 2 inverse bind matrices"),
        (lambda one: one["skins"][0]["joints"].append(7), "skin 0: the file uses node 7"),
        (lambda one: one.animate("scale", [1, 0], [(1, 1, 1)] * 2), "animation 0, channel 0: .* must not fall"),
        (lambda one: one.animate("scale", [0, 1], [(1, 1, 1)] * 2, "CUBICSPLINE"), "2 values of scale do not fit"),
    ],
)
def test_errors(read, change, message):
    change(document := skinned({}))
    with pytest.raises(raster.RasterError, match=message):
        read(document, time=0)


def test_a_broken_animation_spares_the_rest_pose(read):
    document = Gltf().animate("scale", [0], [(2, 2, 2)], "CATMULLROMSPLINE")
    assert bounds(read(document))[1, 0] == 2
    with pytest.raises(raster.RasterError, match="CATMULLROMSPLINE"):
        read(document, time=0)


def test_a_rigged_figure_stands_and_a_deep_one_is_drawn():
    np.testing.assert_allclose(
        np.ptp(bounds(raster.load_nodes(GLTF_FILES / "rigged.gltf")), axis=0), (0.5, 1.8, 0.4), atol=1e-4
    )
    assert raster.render(raster.load(GLTF_FILES / "bone-chain-70.gltf", size=(32, 32)), outputs=("mask",)).mask.any()


def lit(*lights):
    document = Gltf()
    document["extensions"] = {"KHR_lights_punctual": {"lights": list(lights)}}
    for index in range(len(lights)):
        place = {"translation": [1, 2, 3], "rotation": [0, ROOT_HALF, 0, ROOT_HALF], "scale": [5, 5, 5]}
        document["nodes"].append({"extensions": {"KHR_lights_punctual": {"light": index}}, **place})
        document["scenes"][0]["nodes"].append(index + 1)
    return document


def test_the_files_lights_join_the_studio(tmp_path):
    cone = {"type": "spot", "intensity": 2 * math.pi, "range": 7, "spot": {"innerConeAngle": math.pi / 6}}
    path = lit(cone, {"type": "directional", "color": [1, 0.5, 0]}, {"type": "point"}).save(tmp_path)
    studio, spot, sun, bulb = raster.load(path).lights
    assert isinstance(studio, raster.EnvironmentLight) and studio.image is None
    assert (spot.intensity, spot.range, spot.inner_angle, spot.outer_angle) == pytest.approx((2, 7, 30, 45))
    assert (*spot.direction, *sun.direction, *sun.color) == pytest.approx((-1, 0, 0, -1, 0, 0, 1, 0.5, 0))
    assert (bulb.position, bulb.attenuation, bulb.range) == ((1, 2, 3), (0, 0, 1), None)
    assert load_text(tmp_path, 'lights = [{ type = "file", file = "a.glb" }]').lights == (spot, sun, bulb)


def test_of_too_many_lights_the_brightest_stay(tmp_path):
    path = lit(*({"type": "point", "intensity": n * math.pi} for n in range(1, 21))).save(tmp_path)
    with pytest.warns(raster.RasterWarning, match="20 lights, and only the 15 brightest"):
        assert sorted(round(light.intensity) for light in raster.load(path).lights[1:]) == list(range(6, 21))


@pytest.fixture
def filmed(tmp_path):
    document = Gltf().animate("translation", [0, 1], [(0, 0, 4), (0, 0, 8)], node=1)
    document["cameras"] = [
        {"type": "perspective", "perspective": {"yfov": math.pi / 2, "znear": 0.5, "aspectRatio": 2}},
        {"type": "orthographic", "name": "Plan", "orthographic": {"xmag": 4, "ymag": 4, "znear": 0, "zfar": 9}},
    ]
    document["nodes"] += [
        {"camera": n, "translation": [0, 0, 4], "scale": [3, 3, 3], "name": f"rig{n}"} for n in (0, 1)
    ]
    document["scenes"][0]["nodes"] += [1, 2]
    return document.save(tmp_path)


@pytest.mark.parametrize(
    ("options", "pixel"),
    [
        ({"camera": 0}, (500, 100)),  # 800x400
        ({"camera": "rig0", "size": (100, 100)}, (75, 25)),
        ({"camera": "0", "time": 1}, (450, 150)),
        ({"camera": "Plan"}, (600, 200)),  # 800x800
        ({"camera": "Plan", "size": (200, 100)}, (125, 25)),
    ],
)
def test_the_files_cameras(filmed, options, pixel):
    assert pixel_of(raster.load(filmed, **options), (2, 2, 0)) == pytest.approx(pixel)


def test_a_scene_file_takes_a_camera_and_a_pose(filmed, tmp_path):
    text = 'size = [200, 100]\ncamera = { file = "a.glb", time = 1 }\nnodes = [{ mesh = { file = "a.glb" } }]'
    assert pixel_of(load_text(tmp_path, text), (2, 2, 0)) == pytest.approx((112.5, 37.5))
    assert pixel_of(load_text(tmp_path, text, time=0), (2, 2, 0)) == pytest.approx((125, 25))
    assert pixel_of(load_text(tmp_path, text, camera="Plan"), (2, 2, 0)) == pytest.approx((125, 25))
    with pytest.raises(raster.RasterError, match="no camera 'Top'; the file has 0 'rig0', 1 'Plan'"):
        raster.load(filmed, camera="Top")
