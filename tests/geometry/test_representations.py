import dataclasses
import json
from collections import Counter

import numpy as np
import pytest
import trimesh

import raster
from raster import Mesh, Node, RasterError, meshes, shapes
from raster.geometry.measure import measure
from raster.geometry.primitives import assemble

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [-0.0, 1]]


def oriented_triangles(mesh):
    """The triangles with three different corners, each turned to start at its least."""
    triangles = [[tuple(corner) for corner in corners] for corners in mesh.positions[assemble(mesh)].tolist()]
    return Counter(min((a, b, c), (b, c, a), (c, a, b)) for a, b, c in triangles if len({a, b, c}) == 3)


def test_welding_joins_vertices_that_are_equal_in_everything():
    assert meshes.weld(Mesh(SQUARE)).indices.tolist() == [0, 1, 2, 0, 2, 3]
    assert meshes.weld(Mesh(SQUARE, attributes={"n": [0, 0, 0, 1, 0, 0]})).indices.tolist() == [0, 1, 2, 3, 2, 4]
    assert meshes.weld(Mesh([[9, 9], [0, 1], [-0.0, 1]], [1, 2], mode="line_strip")).positions.tolist() == [[0, 1, 0]]


def test_separating_unrolls_a_loop():
    lines = meshes.separate(Mesh(SQUARE[:3], mode="line_loop"))
    assert (lines.mode, lines.indices) == ("lines", None)
    assert lines.positions[:, :2].tolist() == [[0, 0], [1, 0], [1, 0], [1, 1], [1, 1], [0, 0]]


@pytest.mark.parametrize("indexed", [True, False])
def test_strips_hold_each_triangle_once_with_its_winding(indexed):
    random = np.random.default_rng(0)
    tangles = [Mesh(random.normal(size=(7, 3)), random.integers(0, 7, (count, 3))) for count in range(60)]
    for mesh in (shapes.sphere(segments=9), shapes.cone(), shapes.cube(), *tangles):
        strips = meshes.strips(mesh, indexed=indexed)
        assert strips.mode == "triangle_strip" and (strips.indices is not None) == indexed
        assert oriented_triangles(strips) == oriented_triangles(mesh)


def test_index_widths_keep_restarts():
    mesh = Mesh(SQUARE, [0, 1, 2, -1, 3, 4, 5], mode="triangle_strip")
    short = meshes.with_index_bits(mesh, 16)
    assert (short.indices.dtype, short.indices.tolist()) == (np.uint16, [0, 1, 2, 65535, 3, 4, 5])
    assert meshes.with_index_bits(short, 32).indices.tolist() == mesh.indices.tolist()


def test_sixteen_bits_reach_65535_vertices():
    assert meshes.with_index_bits(Mesh(np.zeros((65_535, 3)), mode="points"), 16).indices[-1] == 65_534
    with pytest.raises(RasterError, match="the mesh has 65,536"):
        meshes.with_index_bits(Mesh(np.zeros((65_536, 3)), mode="points"), 16)
    with pytest.raises(RasterError, match="16 or 32"):
        meshes.with_index_bits(Mesh(SQUARE), 8)


def test_the_figures_of_a_square_and_some_lines():
    square = Mesh(SQUARE)
    stretched = Node(square, transform=raster.rotate(90, (1, 0, 0)) @ raster.scale(2, -3, 7))
    figures = json.loads(json.dumps(measure([Node(square), stretched, Node(shapes.axes())])))
    assert figures.pop("area") == pytest.approx(7)
    assert np.allclose(figures.pop("bounds"), [[0, 0, -3], [2, 1, 1]])
    del figures["representations"]
    assert figures == {
        "nodes": 3, "meshes": 2, "vertices": 18, "triangles": 4, "lines": 3, "points": 0, "open_edges": 8,
        "attributes": ["position", "color"],
    }  # fmt: skip


def test_the_bytes_of_a_square_placed_twice():
    costs = measure([Node(Mesh(SQUARE))] * 2)["representations"]
    assert {name: (cost["stored"], cost["transferred"] / 2) for name, cost in costs.items()} == {
        "current": (72, 72),
        "separate": (72, 72),
        "indexed": (4 * 12 + 6 * 2, 6 * 12 + 6 * 2),
        "strips": (48, 48),
        "indexed_strips": (4 * 12 + 4 * 2, 4 * 12 + 4 * 2),
    }


def test_a_large_closed_mesh_takes_96_bytes_a_triangle_separate_and_22_indexed():
    torus = shapes.torus(segments=250, rings=200)
    figures = measure([Node(torus)])
    stored = {name: cost["stored"] for name, cost in figures["representations"].items()}
    assert (figures["triangles"], figures["open_edges"]) == (100_000, 0)
    assert stored["separate"] == 96 * 100_000
    assert stored["indexed"] == pytest.approx(22 * 100_000, rel=0.01)
    assert stored["indexed_strips"] == pytest.approx(18 * 100_000, rel=0.02)
    strips = meshes.with_index_bits(meshes.strips(torus), 16)
    assert stored["indexed_strips"] == sum(
        a.nbytes for a in (strips.positions, strips.normals, strips.uvs, strips.indices)
    )


def test_nothing_and_broken_vertices_measure_as_json():
    assert measure([])["bounds"] is None
    figures = measure([Node(Mesh([*SQUARE[:5], [np.nan, np.inf]])), Node(Mesh(np.zeros((0, 3))))])
    assert json.loads(json.dumps(figures, allow_nan=False))["area"] == 0.5


def test_area_and_open_edges_are_trimeshs():
    other = trimesh.creation.icosphere(3)
    other.update_faces(np.random.default_rng(1).random(len(other.faces)) < 0.7)
    figures = measure([Node(Mesh(other.triangles.reshape(-1, 3)))])
    assert figures["area"] == pytest.approx(other.area)
    assert figures["open_edges"] == len(trimesh.grouping.group_rows(other.edges_sorted, require_count=1))


@pytest.mark.parametrize("backend", ["cpu", "gl"])
@pytest.mark.parametrize("has_normals", [True, False])
def test_all_representations_give_the_same_picture(backend, has_normals):
    torus = shapes.torus(segments=24)
    torus = dataclasses.replace(torus, colors=0.6 + 0.4 * torus.normals, normals=torus.normals if has_normals else None)
    texture = raster.Texture(np.random.default_rng(2).integers(128, 256, (8, 8, 3), np.uint8), "linear")
    camera = raster.frame_camera([Node(torus)], (160, 120))
    indexed = [meshes.weld(meshes.separate(torus)), meshes.strips(torus)]
    forms = [meshes.separate(torus), meshes.strips(torus, indexed=False), *indexed]
    forms += [meshes.with_index_bits(mesh, 16) for mesh in indexed]
    forms += [dataclasses.replace(mesh, interleaved=True) for mesh in forms]

    with raster.Renderer(backend) as renderer:

        def picture(mesh):
            node = Node(mesh, raster.Material(texture=texture), raster.State(cull="back"))
            return renderer.render(raster.Scene([node], camera, (160, 120)), outputs=("color", "mask"))

        expected = picture(torus)
        assert expected.mask.mean() > 0.2
        for mesh in forms:
            frame = picture(mesh)
            assert (frame.mask == expected.mask).all()
            # A strip starts a triangle at another corner, which can change the last bit of an interpolation.
            rounding = 1 if mesh.mode == "triangle_strip" else 0
            assert np.abs(frame.color.astype(int) - expected.color).max() <= rounding
