"""What a batch writes, and what a second run does about it."""

import io
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from children import SCENES, TETRAHEDRON, contents
from PIL import Image

from raster.runtime.locks import locked

VERSION_1 = Path(__file__).with_name("version-1")


def write(name, text=TETRAHEDRON):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def manifest(folder="out"):
    return json.loads(Path(folder, "manifest.json").read_text())


def names():
    return [entry["name"] for entry in manifest()["inputs"]]


def test_one_view_is_the_picture_that_render_draws(batch, cli):
    assert batch("a.obj") == (0, 1, [])
    cli("render", "a.obj", "-o", "a.png", "--size", "48x32")
    assert Path("out/a.obj.0000.png").read_bytes() == Path("a.png").read_bytes()


def test_the_manifest_lists_every_file(batch):
    batch("a.obj", "--views", 2, "--outputs", "color,mask", "--format", "png,npz", "--contact-sheet")
    (entry,) = manifest()["inputs"]
    assert entry["views"][1] == {
        "camera": "a.obj.0001.json",
        "files": ["a.obj.0001.png", "a.obj.0001.mask.png", "a.obj.0001.npz"],
    }
    listed = [name for view in entry["views"] for name in (view["camera"], *view["files"])]
    assert sorted([*listed, *manifest()["contact_sheets"], "manifest.json"]) == sorted(contents("out"))


@pytest.mark.parametrize("layout", [[], ["--sphere"]])
def test_each_camera_takes_its_depth_back_onto_the_mesh(batch, layout):
    batch("a.obj", "--views", 5, "--format", "npz", "--size", "160x120", *layout)
    for view in manifest()["inputs"][0]["views"]:
        camera = json.loads(Path("out", view["camera"]).read_text())
        arrays = np.load(Path("out", view["files"][0]))
        mask = arrays["mask"]
        assert mask.sum() > 100 and mask.sum() == mask[1:-1, 1:-1].sum()
        v, u = np.nonzero(mask)
        seen = np.linalg.solve(camera["intrinsics"], [u, v, np.ones_like(u)]) * arrays["view_depth"][mask]
        world = np.linalg.solve(camera["extrinsics"], [*seen, np.ones_like(u)])
        x, y, z, _ = world
        assert np.abs(np.min([x, y, z, 1 - x - y / 2 - z / 3], axis=0)).max() < 2e-3  # on a face, and within the others
        clip = np.array(camera["projection"]) @ camera["view"] @ world
        np.testing.assert_allclose(clip[2] / clip[3] / 2 + 0.5, arrays["depth"][mask], atol=2e-3)


def test_an_orthographic_camera_has_no_intrinsics(batch):
    batch("a.obj", "--orthographic", "--views", 2)
    camera = json.loads(Path("out/a.obj.0001.json").read_text())
    assert camera["intrinsics"] is None and camera["projection"][3] == [0, 0, 0, 1]


def test_inputs_with_one_stem_do_not_collide(batch):
    sources = ["x/models/m.obj", "y/models/m.obj", "z/M.obj", "z/n.obj", "z/N.obj"]
    for source in sources:
        write(source)
    write("a.raw", "0 0 0 1 0 0 0 1 0\n")
    assert batch("a.obj", "a.raw", *sources, "./x/../a.obj").drawn == 7
    assert names() == ["a.obj", "a.raw", "x/models/m.obj", "y/models/m.obj", "M.obj", "n.obj", "N.obj~2"]


def test_odd_names_are_kept_and_long_ones_cut(batch):
    odd = ['in/[red] "q" %d #.obj', os.fsdecode(b"in/caf\xe9.obj"), f"in/{'x' * 250}.obj", f"in/{'x' * 251}.obj"]
    for source in odd:
        write(source)
    assert batch("in", "--contact-sheet") == (0, 4, [])
    assert [entry["source"] for entry in manifest()["inputs"]] == odd
    assert batch("in").drawn == 0


def test_a_folder_is_searched_but_not_its_hidden_files_or_the_output(batch):
    for name in ("in/b.obj", "in/deep/c.OBJ", "in/._b.obj", "in/.git/d.obj", "in/notes.txt", "in/out/e.obj"):
        write(name)
    Path("in/deep/loop").symlink_to("..")
    assert batch("in", output="in/out") == (0, 2, [])
    assert [entry["name"] for entry in manifest("in/out")["inputs"]] == ["b.obj", "deep/c.OBJ"]
    assert batch("in/deep/c.OBJ", output="in/deep").status == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_list_names_files_beside_it_or_in_the_current_folder(batch, encoding):
    write("lists/b c.obj")
    Path("lists/all.txt").write_bytes('"b c.obj"\r\n\r\n# a remark\r\na.obj\r\n'.encode(encoding))
    assert batch("lists/all.txt") == (0, 2, [])
    assert names() == ["b c.obj", "a.obj"]


def test_a_list_may_come_from_standard_input(batch, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"a.obj\n")))
    assert batch("-") == (0, 1, [])


def test_a_bad_file_is_reported_and_skipped_until_it_is_mended(batch):
    write("bad.obj", "v 0 0 0\nf 1 2 3\n")
    status, drawn, errors = batch("bad.obj", "gone.ply", "a.obj", "--views", 3)
    assert (status, drawn) == (2, 3)
    assert errors[0].startswith("raster: error: bad.obj: line 2: ")
    assert errors[1:] == ["raster: error: gone.ply: no such file", "raster: error: 2 of 3 inputs could not be drawn"]
    assert [(bool(one["error"]), len(one["views"])) for one in manifest()["inputs"]] == [(1, 0), (1, 0), (0, 3)]
    write("bad.obj")
    assert batch("bad.obj", "a.obj", "--views", 3) == (0, 3, [])


def test_a_warning_is_told_once_and_stays_in_the_manifest(batch):
    write("a.obj", "mtllib lost.mtl\n" + TETRAHEDRON)
    (told,) = batch("a.obj", "--views", 12).errors
    assert told.startswith("raster: warning: a.obj: ") and "lost.mtl" in told
    assert batch("a.obj", "--views", 12) == (0, 0, [])
    assert manifest()["inputs"][0]["warnings"] == [told.removeprefix("raster: warning: a.obj: ")]


def test_a_second_run_touches_no_view_even_if_everything_has_moved(batch):
    write("in/b.obj")
    batch("in", "--views", 3)
    before = {path.name: path.stat().st_mtime_ns for path in Path("out").glob("b.obj*")}
    Path("in").rename("elsewhere")
    Path("out").rename("results")
    os.utime("elsewhere/b.obj", (1, 1))
    assert batch("elsewhere", "--views", 3, output="results") == (0, 0, [])
    assert {path.name: path.stat().st_mtime_ns for path in Path("results").glob("b.obj*")} == before


def replace(name, old, new):
    """The same size and the same date, so only the bytes tell."""
    status = os.stat(name)
    assert old in Path(name).read_text()
    write(name, Path(name).read_text().replace(old, new))
    os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))


CHANGES = {
    "scene": lambda: replace("s.toml", "navy", "teal"),
    "mesh": lambda: replace("m.obj", "v 0 2 0", "v 0 4 0"),
    "material": lambda: replace("m.mtl", "Kd 1 1 1", "Kd 1 0 1"),
    "texture": lambda: Image.new("RGB", (1, 1), "red").save("textures/t.png"),
    "texture that is gone": lambda: os.remove("textures/t.png"),
    "texture that hides another": lambda: Image.new("RGB", (1, 1), "red").save("t.png"),
    "library that was missing": lambda: write("late.mtl", "newmtl other\n"),
    "shader": lambda: write("toon.py", Path("toon.py").read_text() + "\n"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_to_any_file_of_an_input_draws_it_again(batch, change):
    write("m.obj", "mtllib m.mtl\nmtllib late.mtl\nusemtl skin\n" + TETRAHEDRON + "vt 0 0\nf 1/1 2/1 3/1\n")
    write("m.mtl", "newmtl skin\nKd 1 1 1\nmap_Kd t.png\n")
    Path("textures").mkdir()
    Image.new("RGB", (1, 1), "white").save("textures/t.png")
    shutil.copy(SCENES / "shaders" / "toon.py", ".")
    write("s.toml", 'background = "navy"\nnodes = [{ mesh = { file = "m.obj" } }]\nmaterials.toon.shader = "toon.py"\n')
    arguments = "s.toml", "a.obj", "--views", 2
    assert [batch(*arguments).drawn for _ in range(2)] == [4, 0]
    CHANGES[change]()
    assert batch(*arguments).drawn == 2
    batch(*arguments, output="fresh")
    assert contents("out") == contents("fresh")


@pytest.mark.parametrize(
    "change", [["--size", 40], ["--views", 2], ["--sphere"], ["--fov", 50], ["--format", "webp"], ["--outputs", "mask"]]
)
def test_a_changed_option_draws_again_and_leaves_nothing_of_the_old(batch, change):
    arguments = "a.obj", "--views", 3, "--outputs", "color,depth"
    batch(*arguments, "--contact-sheet")
    assert batch(*arguments, *change).drawn >= 2
    batch(*arguments, *change, output="fresh")
    assert contents("out") == contents("fresh")


def test_what_is_deleted_or_damaged_is_drawn_again(batch):
    batch("a.obj", "--views", 6)
    whole = contents("out")
    os.remove("out/a.obj.0000.png")
    os.remove("out/a.obj.0001.json")
    Path("out/a.obj.0002.png").write_bytes(whole["a.obj.0002.png"][:-1] + b"!")
    write("out/a.obj.0003.json", '{"version": 1, "si')
    replace("out/a.obj.0004.json", "[48, 32]", "[84, 32]")
    write("out/manifest.json", '{"format": "rastertwin ba')
    write("out/.a.obj.0000.png.0123456789ab.tmp", "half a picture")
    assert batch("a.obj", "--views", 6) == (0, 5, [])
    assert contents("out") == whole


def test_files_that_are_not_ours_stay(batch):
    write("b.obj")
    batch("a.obj", "b.obj", "--views", 3)
    for name in ("notes.txt", ".draft.tmp", "a.obj.0007.json", "a.obj.0002.png", "contact-sheet.png"):
        write(f"out/{name}", '{"mine": true}')
    replace("out/a.obj.0001.json", '"files": {', '"files": {"notes.txt": "", "../a.obj": "", ')
    before = contents("out")
    batch("a.obj")
    assert before.keys() - contents("out").keys() == {"a.obj.0001.png", "a.obj.0001.json", "a.obj.0002.json"}


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": "rastertwin batch", "version": 2}', "version 2"), ('{"name": "an app"}', "not a batch's manifest")],
)
def test_a_newer_or_a_foreign_manifest_is_refused(batch, text, message):
    write("out/manifest.json", text)
    status, _, (error,) = batch("a.obj")
    assert status == 2 and message in error
    assert contents("out") == {"manifest.json": text.encode()}


def test_a_version_1_folder_still_opens_and_no_key_has_gone(batch):
    shutil.copytree(VERSION_1, "out")
    assert batch("a.obj", "gone.obj", "--views", 2)[:2] == (2, 2)
    assert manifest() == manifest(VERSION_1)
    old, new = (json.loads(Path(folder, "a.obj.0001.json").read_text()) for folder in (VERSION_1, "out"))
    assert old.keys() <= new.keys()
    for key in ("version", "size", "view", "projection", "intrinsics", "extrinsics"):
        np.testing.assert_allclose(new[key], old[key], atol=1e-6)


def test_contact_sheets_show_each_input_on_as_many_pages_as_it_takes(batch):
    for number in range(13):
        background = f'background = "#{number + 1:02x}0000"\n'
        write(f"in/{number:02}.toml", background + 'nodes = [{ mesh = { shape = "cube" } }]')
    batch("in", "--views", 9, "--contact-sheet")
    pages = [np.array(Image.open(f"out/{name}")).reshape(-1, 4) for name in manifest()["contact_sheets"]]
    assert [set(page[~page[:, 1:3].any(axis=1), 0]) for page in pages] == [set(range(1, 13)), {13}]


def test_two_runs_cannot_share_a_folder(batch):
    Path("out").mkdir()
    with locked(Path("out"), patience=0):
        assert batch("a.obj") == (2, None, ["raster: error: out: another batch is writing to this folder"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--views", 0], "views must be"),
        (["--workers", 0], "workers must be"),
        (["--workers", 2, "--scheduler", "127.0.0.1:1"], "not both"),
        (["--format", "pgn"], "did you mean 'png'"),
        (["--outputs", "deph"], "did you mean 'depth'"),
        (["--fov", 200], "field of view"),
        (["--samples", 3], "samples must be"),
        (["--format", "npz", "--contact-sheet"], "add an image format"),
        (["--backend", "vulkan"], "unknown backend"),
        (["-o", "a.obj"], "not a folder"),
    ],
)
def test_a_bad_option_is_one_line(batch, arguments, message):
    status, _, (error,) = batch("a.obj", *arguments)
    assert status == 2 and message in error
    assert list(contents(".")) == ["a.obj"]


def test_an_empty_folder_is_an_error(batch):
    Path("in").mkdir()
    status, _, errors = batch("in")
    assert status == 2 and "nothing to render" in errors[-1]
