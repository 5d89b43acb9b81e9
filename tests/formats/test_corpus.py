"""Public files, against figures that other readers established."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from mesh_figures import area, bounds, counts

import raster
from raster.formats.mesh.appearance import PLAIN, WHITE
from raster.formats.mesh.color_spaces import GLTF_DEFAULT
from raster.geometry.normals import face_normals
from raster.geometry.primitives import assemble

FOLDER = os.environ.get("RASTER_CORPUS")
ENTRIES = json.loads(Path(FOLDER, "expected.json").read_text(encoding="utf-8")) if FOLDER else [{"file": "none"}]
pytestmark = [
    pytest.mark.filterwarnings("ignore::raster.RasterWarning"),
    pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["file"]),
]


def is_default(material):
    if material.linear:
        return material is GLTF_DEFAULT
    looks = (material.color, material.specular, material.shininess)
    return looks in [(plain.color, plain.specular, plain.shininess) for plain in (PLAIN, WHITE)]


def test_figures(corpus, entry):
    nodes = raster.load_nodes(corpus / entry["file"])
    assert counts(nodes) == (entry["triangles"], entry["lines"], entry["points"])
    np.testing.assert_allclose(bounds(nodes), entry["bounds"], rtol=0, atol=1e-5 * np.abs(entry["bounds"]).max())
    assert area(nodes) == pytest.approx(entry["area"], rel=0.01 if "suzanne" in entry["file"] else 0.001)


def test_what_the_file_supplies(corpus, entry):
    nodes, has = raster.load_nodes(corpus / entry["file"]), set(entry["has"])
    assert any(node.mesh.uvs is not None for node in nodes) == ("uv" in has)
    assert any(node.mesh.colors is not None for node in nodes) == bool(has & {"vertex_colors", "face_colors"})
    assert any(node.material.texture is not None for node in nodes) == ("texture" in has)
    assert any(not is_default(node.material) for node in nodes) == ("materials" in has)
    if has & {"vertex_colors", "face_colors"} == {"face_colors"}:
        colors = np.concatenate([node.mesh.colors[assemble(node.mesh)] for node in nodes])
        assert (colors == colors[:, :1]).all()
    if "normals" in has:
        assert any(node.mesh.normals is not None for node in nodes)
    else:  # Any normals were made from the faces, and so lie on their side.
        for mesh in (node.mesh for node in nodes if node.mesh.normals is not None):
            assert np.median(np.einsum("tcx,tx->tc", mesh.normals[assemble(mesh)], face_normals(mesh))) > 0.5
