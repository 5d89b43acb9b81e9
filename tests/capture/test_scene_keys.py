"""The keys of scene files that captures use, written without a capture."""

import numpy as np
import pytest

import raster


def load(folder, text, **arrays):
    np.savez(folder / "a.npz", **arrays)
    (folder / "scene.toml").write_text(text)
    return raster.load(folder / "scene.toml")


MESH = 'nodes = [{ mesh = { arrays = "a.npz", mode = "lines" } }]'
PASS = """
nodes = [{ mesh = { shape = "cube" }, material = { texture = { pass = "p" } } }]
passes.p = { size = [4, 4], capture = { depth = "a.npz" } }
"""


def test_a_mesh_from_an_archive(tmp_path):
    mesh = load(tmp_path, MESH, positions=[[0, 1], [2, 3]], indices=[1, 0], heat=[5, 6]).nodes[0].mesh
    assert (mesh.mode, mesh.indices.tolist(), mesh.attributes["heat"].tolist()) == ("lines", [1, 0], [[5], [6]])


@pytest.mark.parametrize(
    ("text", "arrays", "message"),
    [
        (MESH, {"points": [[0, 1]]}, "no array named 'positions'"),
        (MESH, {"positions": np.array([print], object)}, "not a readable .npz archive"),
        (MESH, {"positions": [[0, 1]], "indices": [0, 1]}, "out of range"),
        (PASS, {"a": [[0]], "b": [[0]]}, "one array, not 2"),
        (PASS, {"image": np.zeros((2, 3), np.float32)}, "the observed depth is 3x2, but the pass is 4x4"),
        ("capture.depth_bits = 99", {}, "depth_bits"),
    ],
)
def test_a_mistake_is_named_and_no_pickle_is_loaded(tmp_path, text, arrays, message):
    with pytest.raises(raster.RasterError, match=message):
        load(tmp_path, text, **arrays)
