import dataclasses
import sys
import weakref
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import raster
from raster import Camera, Detail, Level, Material, Mesh, Node, RasterError, Scene, State, meshes, shapes
from raster.geometry.measure import measure
from raster.planning.resolve import resolve_nodes

BACKENDS = pytest.mark.parametrize("backend", ["cpu", "gl"])
FINE, MIDDLE, COARSE = (shapes.sphere(segments=segments) for segments in (32, 16, 8))
DETAIL = Detail([Level(MIDDLE, 50), Level(COARSE, 20)], vanish_below=4)
# A sphere of radius 1 at distance d is 100 / d pixels across.
CAMERA = Camera(projection=raster.perspective(90, 1, 0.1, 200))
GLASS = State(blend="alpha")


def at(distance, mesh=FINE, **options):
    return Node(mesh, transform=raster.translate(0, 0, -distance), **options)


def resolved(nodes, camera=CAMERA, **options):
    return resolve_nodes(Scene(nodes, camera, (100, 100), **options))


@pytest.mark.parametrize("sort_transparent", [False, True])
def test_a_plain_scene_comes_back_itself(sort_transparent):
    scene = Scene([at(1), at(2)], sort_transparent=sort_transparent)
    assert resolve_nodes(scene) == (scene, None)


def test_levels_go_by_size_on_screen():
    scene, origins = resolved([at(distance, detail=DETAIL) for distance in (1.99, 2.01, 25.1, 4.99, 5.01, 24.9)])
    assert [node.mesh for node in scene.nodes] == [FINE, MIDDLE, MIDDLE, COARSE, COARSE]
    assert origins.tolist() == [0, 1, 3, 4, 5]
    assert resolve_nodes(scene) == (scene, None)


def test_size_follows_scale_viewport_and_projection():
    large = Node(FINE, transform=raster.translate(0, 0, -10) @ raster.scale(1, 6, 1), detail=DETAIL)
    inset = at(1.5, state=State(viewport=(0, 0, 25, 25)), detail=DETAIL)
    assert [node.mesh for node in resolved([large, inset, at(0, detail=DETAIL)])[0].nodes] == [FINE, COARSE, FINE]
    parallel = Camera(projection=raster.orthographic(-3, 3, -3, 3, 0, 99))
    assert [node.mesh for node in resolved([at(1, detail=DETAIL), at(90, detail=DETAIL)], parallel)[0].nodes] == [
        MIDDLE
    ] * 2


def test_nodes_are_reused_between_frames_and_freed_with_the_scene():
    mesh = shapes.cube()
    nodes = [at(3, detail=DETAIL), at(4), at(1, mesh, billboard="spherical")]
    first = resolved(nodes)[0].nodes
    assert resolved(nodes)[0].nodes == first
    moved = resolved(nodes, dataclasses.replace(CAMERA, view=raster.translate(0.1, 0, 0)))[0].nodes
    assert moved[:2] == first[:2] and moved[2] is not first[2]
    assert resolved([nodes[0], at(9, detail=DETAIL)])[0].nodes[1].mesh is COARSE
    alive = weakref.ref(mesh)
    del mesh, nodes, first, moved
    assert alive() is None


def test_transparent_nodes_come_last_and_the_farthest_first():
    nodes = [at(2, state=GLASS), at(3), at(9, state=GLASS), at(5, state=GLASS), at(8), at(5, state=GLASS)]
    for camera in (CAMERA, Camera(projection=raster.orthographic(-1, 1, -1, 1, 0, 9))):
        scene, origins = resolved(nodes, camera, sort_transparent=True)
        assert origins.tolist() == [1, 4, 2, 3, 5, 0]
        assert list(scene.nodes) == [nodes[index] for index in origins]
    assert resolved([*nodes, at(1, detail=DETAIL)])[1].tolist() == list(range(7))


def test_sorting_goes_by_where_the_vertices_are():
    far = Mesh(FINE.positions - (0, 0, 50), FINE.indices)
    assert resolved([at(9, state=GLASS), at(0, far, state=GLASS)], sort_transparent=True)[1].tolist() == [1, 0]


def test_a_fading_level_waits_for_solid_nodes_but_not_for_an_overlay():
    fading = at(100 / 55, detail=dataclasses.replace(DETAIL, blend=0.5))
    assert resolved([fading, at(9), at(1, state=State(depth_test="off"))])[1].tolist() == [0, 1, 0, 2]


@pytest.mark.parametrize(
    ("billboard", "back"), [("spherical", (2 / 7, 3 / 7, 6 / 7)), ("cylindrical", (0.1**0.5, 0, 0.9**0.5))]
)
def test_a_billboard_turns_its_z_to_the_eye(billboard, back):
    transform = raster.translate(1, 1, 1) @ raster.rotate(70, (0, 1, 0)) @ raster.scale(2, 3, 4)
    camera = Camera(raster.look_at((3, 4, 7), (1, 0, 0)), CAMERA.projection)
    turned = resolved([Node(FINE, transform=transform, billboard=billboard)], camera)[0].nodes[0].transform
    axes = turned[:3, :3] / (2, 3, 4)
    assert_allclose(axes[:, 2], back, atol=1e-12)
    assert_allclose(axes.T @ axes, np.eye(3), atol=1e-12)
    assert np.linalg.det(axes) > 0 and axes[1, 1] > 0.8
    assert turned[:, 3].tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize("eye", [(0, 5, 0), (0, 0, 0)])
@pytest.mark.parametrize("billboard", ["spherical", "cylindrical"])
def test_a_billboard_survives_an_eye_above_it_or_in_it(billboard, eye):
    camera = Camera(raster.look_at(eye, (0, -1, 0), (0, 0, -1)), CAMERA.projection)
    axes = resolved([Node(FINE, billboard=billboard)], camera)[0].nodes[0].transform[:3, :3]
    assert_allclose(axes.T @ axes, np.eye(3), atol=1e-12)


@BACKENDS
def test_blending_goes_evenly_from_one_level_to_the_next_and_then_to_nothing(backend):
    red, green = (Material("unlit", color) for color in ((1, 0, 0), (0, 1, 0)))
    disc = shapes.disc()
    detail = Detail([Level(disc, 40, material=green)], blend=0.5, vanish_below=10)
    wall = at(50, shapes.plane(size=200), material=Material("unlit", (0, 0, 1)))
    expected = {
        61: (255, 0, 0), 55: (128, 128, 0), 50: (0, 255, 0), 45: (0, 255, 0), 39: (0, 255, 0),
        16: (0, 255, 0), 12.5: (0, 128, 128), 9: (0, 0, 255),
    }  # fmt: skip
    with raster.Renderer(backend) as renderer:
        for size, color in expected.items():
            scene = Scene([at(100 / size, disc, material=red, detail=detail), wall], CAMERA, (100, 100))
            frame = renderer.render(scene, outputs=("color", "ids"))
            assert_allclose(frame.color[50, 50], (*color, 255), atol=1)
            assert (frame.object_ids[50, 50], frame.object_ids[0, 0]) == (0 if size > 10 else 1, 1)


@BACKENDS
def test_an_impostor_looks_like_its_mesh_from_any_side(backend):
    cone, paint = shapes.cone(), Material(color=(0.2, 0.8, 0.3), specular=0)
    detail = Detail([meshes.impostor(cone, 1000, material=paint)])
    camera = raster.frame_camera([Node(cone)], (64, 64), azimuth=130, elevation=0, orthographic=True)
    real, flat = (
        raster.render(Scene([node], camera, (64, 64)), backend=backend, outputs=("color", "mask", "ids"))
        for node in (Node(cone, paint), Node(cone, paint, detail=detail))
    )
    assert flat.primitive_ids.max() == 1
    assert (real.mask != flat.mask).sum() < 0.03 * real.mask.sum()
    assert np.abs(real.color.astype(int) - flat.color)[real.mask & flat.mask].mean() < 2


@pytest.mark.parametrize("scale", [1, 1e-6, 1e6])
def test_a_simplified_sphere_is_a_closed_sphere_with_its_texture(scale):
    simple = meshes.simplify(shapes.sphere(radius=scale, segments=100), 0.1)
    figures = measure([Node(simple)])
    assert (figures["triangles"], figures["open_edges"]) == (pytest.approx(980, abs=2), 0)
    assert_allclose(np.linalg.norm(simple.positions / scale, axis=1), 1, atol=0.01)
    assert_allclose(simple.normals, simple.positions / scale, atol=0.1)
    assert_allclose(simple.uvs[:, 1], np.arcsin((simple.positions[:, 1] / scale).clip(-1, 1)) / np.pi + 0.5, atol=0.04)
    corners = simple.uvs[simple.indices].reshape(-1, 3, 2)
    away_from_poles = (np.abs(corners[..., 1] - 0.5) < 0.4).all(axis=1)
    assert np.ptp(corners[away_from_poles, :, 0], axis=1).max() < 0.2  # No triangle crosses the seam.


def test_simplifying_takes_loose_triangles_tangles_and_nothing():
    loose = Mesh(FINE.positions[FINE.indices])
    assert measure([Node(meshes.simplify(loose, 0.25))])["triangles"] == 240
    assert len(meshes.simplify(Mesh(np.zeros((0, 3))), 0.5).positions) == 0
    random = np.random.default_rng(4)
    for _ in range(50):
        positions = np.vstack([random.normal(size=(20, 3)), [np.nan] * 3])
        tangle = Mesh(positions, random.integers(0, 21, (60, 3)), uvs=random.random((21, 2)))
        assert np.isfinite(meshes.simplify(tangle, 0.3).positions).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Detail([Level(COARSE, 20), Level(MIDDLE, 50)]), "below=50 follows 20"),
        (lambda: Detail([Level(COARSE, 20)], vanish_below=30), "vanish_below"),
        (lambda: Detail([COARSE]), "each level must be a Level"),
        (lambda: Detail(blend=2), "blend must be from 0 to 1"),
        (lambda: Level(COARSE, 20, billboard="sperical"), "did you mean 'spherical'"),
        (lambda: meshes.simplify(FINE, 0), "ratio must be"),
        (lambda: meshes.impostor(shapes.plane(facing="y"), 10), "a width and a height"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(RasterError, match=message):
        make()


def test_the_missing_library_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "fast_simplification", None)
    with pytest.raises(RasterError, match=r"rastertwin\[simplify\]"):
        meshes.simplify(FINE, 0.5)


def test_the_forest_looks_alike_with_a_tenth_of_the_triangles():
    levels = raster.load(Path(__file__).parents[2] / "scenes" / "forest.toml")
    full = dataclasses.replace(levels, nodes=[dataclasses.replace(node, detail=None) for node in levels.nodes])
    few, many = (raster.render(scene, outputs=("color", "stats")) for scene in (levels, full))
    assert few.stats.submitted < many.stats.submitted / 10
    assert np.abs(few.color.astype(int) - many.color)[..., :3].mean() < 4
