import io
import zipfile

import numpy as np
import pytest
from mesh_figures import area, counts, primitives
from mesh_samples import SQUARE, load, png

import raster
from raster.formats import extras
from raster.geometry.primitives import assemble

pytestmark = pytest.mark.filterwarnings("error::raster.RasterWarning")
VERTICES = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in SQUARE)
PALETTES = """<basematerials id="8"><base name="a" displaycolor="#FF0000"/><base name="b" displaycolor="#00FF00FF"/>
</basematerials><m:colorgroup id="9"><m:color color="#0000FF"/><m:color color="#FFFF00"/></m:colorgroup>"""


def square(of_object="", first="", second=""):
    triangles = f'<triangle v1="0" v2="1" v3="2" {first}/>\n<triangle v1="0" v2="2" v3="3" {second}/>'
    mesh = f"<mesh><vertices>{VERTICES}</vertices><triangles>{triangles}</triangles></mesh>"
    return f'<object id="1" {of_object}>{mesh}</object>'


def model(resources, build='<item objectid="1"/>'):
    spaces = 'xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" xmlns:m="urn:m" xmlns:p="urn:p"'
    return f'<model unit="millimeter" {spaces}><resources>{resources}</resources><build>{build}</build></model>'


def package(text, others=()):
    relation = (
        '<Relationship Target="/3D/root.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>'
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {
            "_rels/.rels": f"<Relationships>{relation}</Relationships>",
            "3D/root.model": text,
            **dict(others),
        }.items():
            archive.writestr(name, data)
    return file.getvalue()


def test_3mf_colors(tmp_path):
    (node,) = load(tmp_path, "a.3mf", package(model(PALETTES + square('pid="8" pindex="1" name="lid"'))))
    assert (node.material.color, node.name, node.mesh.colors) == ((0, 1, 0, 1), "lid", None)
    (node,) = load(
        tmp_path,
        "a.3mf",
        package(model(PALETTES + square('pid="8" pindex="1"', 'p1="0"', 'pid="9" p1="0" p2="1" p3="0"'))),
    )
    assert node.mesh.colors[assemble(node.mesh)].tolist() == [[[1, 0, 0]] * 3, [[0, 0, 1], [1, 1, 0], [0, 0, 1]]]


def test_3mf_texture(tmp_path):
    coordinates = "".join(f'<m:tex2coord u="{x / 2}" v="{y / 2}"/>' for x, y, _ in SQUARE)
    texture = '<m:texture2d id="5" path="/3D/A.png" filter="nearest"/>'
    texture += f'<m:texture2dgroup id="6" texid="5">{coordinates}</m:texture2dgroup>'
    text = model(texture + square("", 'pid="6" p1="0" p2="1" p3="2"', 'pid="6" p1="0" p2="2" p3="3"'))
    data = package(text, {"3D/a.png": png([(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (0, 0, 0)])})
    picture = raster.render(raster.load(io.BytesIO(data), size=(32, 32), shading="unlit")).color
    assert picture[[8, 8, 24], [8, 24, 8], :3].tolist() == [[255, 0, 0], [0, 255, 0], [0, 0, 255]]


def test_3mf_components_in_other_parts_and_z_up(tmp_path):
    upright = '<component p:path="/3D/part.model" objectid="1" transform="1 0 0 0 0 1 0 -1 0 0 0 5"/>'
    build = '<item objectid="1"/><item objectid="1" transform="2 0 0 0 2 0 0 0 2 10 0 0"/>'
    data = package(
        model(f'<object id="1"><components>{upright}</components></object>', build),
        {"3D/part.model": model(square(), "")},
    )
    nodes = load(tmp_path, "a.3mf", data)
    assert [raster.bounds([node]).tolist() for node in nodes] == [[[0, 0, 5], [2, 0, 7]], [[10, 0, 10], [14, 0, 14]]]
    assert raster.load(tmp_path / "a.3mf").camera.view[1, :3] == pytest.approx((0, 0, 1))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (package(model(square()))[:-30], "not a 3MF file"),
        (
            package(model(square()).replace('v3="3"', 'v3="4"')),
            "3D/root.model:2: the triangle uses vertex 4, but only 4",
        ),
        (package(model(square()).replace('y="2"', 'y="two"')), "3D/root.model:1: <vertex> has a wrong value"),
        (package(model(square()).replace('v2="2"', "")), "3D/root.model:2: <triangle> lacks the attribute 'v2'"),
        (package(model(square())[:-9]), "3D/root.model:2: the XML is broken"),
        (package(model(square(), '<item objectid="7"/>')), "3D/root.model:2: there is no object 7"),
        (package(model(PALETTES + square("", 'pid="8" p1="2"'))), "object 1: triangle 0 uses property 2, but only 2"),
        (
            package(model('<object id="1"><component objectid="1"/></object>')),
            "3D/root.model:1: components contain one",
        ),
        (package('<!DOCTYPE a [<!ENTITY b "c">]>' + model(square())), "3D/root.model:1: 3MF allows no document type"),
    ],
    ids=range(9),
)
def test_3mf_errors_name_the_place(tmp_path, data, message):
    with pytest.raises(raster.RasterError, match=f"a.3mf: {message}"):
        load(tmp_path, "a.3mf", data)


LEGACY = "# vtk DataFile Version 3.0\ntitle\nASCII\nDATASET {}\nPOINTS 4 float\n0 0 0 2 0 0 {}\n"
POLYDATA = LEGACY.format("POLYDATA", "2 2 0 0 2 0") + "LINES 1 3\n2 0 2\nPOLYGONS 1 5\n4 0 1 2 3\n"
TETRAHEDRON = LEGACY.format("UNSTRUCTURED_GRID", "0 2 0 0 0 2") + "CELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n10\n"
VTP = """<VTKFile type="PolyData" version="0.1"><PolyData><Piece NumberOfPoints="3" NumberOfPolys="1">
<PointData><DataArray type="UInt8" Name="RGB" NumberOfComponents="3" format="ascii">255 0 0 0 255 0 0 0 255</DataArray>
<DataArray type="Float32" Name="heat" format="ascii">1 2 3</DataArray></PointData>
<Points><DataArray type="Float32" NumberOfComponents="3" format="ascii">0 0 0 2 0 0 2 2 0</DataArray></Points>
<Polys><DataArray type="Int32" Name="connectivity" format="ascii">0 1 2</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">3</DataArray></Polys></Piece></PolyData></VTKFile>"""


def test_vtk_polydata_with_cell_colors(tmp_path):
    lines, faces = nodes = load(tmp_path, "a.vtk", f"{POLYDATA}CELL_DATA 2\nCOLOR_SCALARS paint 3\n1 0 0\n0 0 1\n")
    assert (counts(nodes), area(nodes)) == ((2, 1, 0), 4)
    assert (lines.mesh.colors.tolist(), faces.mesh.colors.tolist()) == ([[1, 0, 0]] * 2, [[0, 0, 1]] * 4)


def test_vtk_volume_shows_its_outer_faces(tmp_path):
    assert area(load(tmp_path, "a.vtk", TETRAHEDRON)) == pytest.approx(3 * 2 + 2 * 3**0.5)


def test_vtk_xml(tmp_path):
    (node,) = nodes = load(tmp_path, "a.vtp", VTP)
    np.testing.assert_array_equal(primitives(nodes), [SQUARE[:3]])
    assert (node.mesh.colors.tolist(), node.mesh.attributes["heat"].tolist()) == (np.eye(3).tolist(), [[1], [2], [3]])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.vtk", POLYDATA.replace("2 3\n", "2 9\n"), "cell 1 uses point 9, but only 4 are defined"),
        ("a.vtk", TETRAHEDRON.replace("2 3\n", "2 9\n"), "cell 0 uses point 9, but only 4 are defined"),
        ("a.vtp", VTP[:300], "VTK cannot read the file: .*line 4"),
    ],
    ids=range(3),
)
def test_vtk_errors_name_the_place(tmp_path, name, text, message):
    with pytest.raises(raster.RasterError, match=f"{name}: .*{message}"):
        load(tmp_path, name, text)


@pytest.mark.parametrize(("name", "extra"), [("a.vtu", "vtk"), ("a.laz", "las")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, extra):
    monkeypatch.setitem(extras.MODULES, extra, "a_module_that_is_not_installed")
    with pytest.raises(raster.RasterError, match=rf"pip install 'rastertwin\[{extra}\]'"):
        load(tmp_path, name, "data")
