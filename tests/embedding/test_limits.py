"""Past each limit the refusal is one line, within caps on memory and processor time that the work would burst."""

import json
import re
import resource
import struct
import zlib
from pathlib import Path

import pytest
from children import RASTER, TETRAHEDRON, complaints, finish, python

from raster import limits

MEMORY, SECONDS = 1500 << 20, 10
PAGE = Path(__file__).parents[2] / "docs" / "limits.md"
CUBE = 'mesh = { shape = "cube" }'


def capped(command, folder):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))

    return finish(command, env={"OPENBLAS_NUM_THREADS": 1}, cwd=folder, preexec_fn=cap)


def png_header(width, height):
    def chunk(data):
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)) + chunk(b"IDAT")
    )


def nodes(text):
    return f"nodes = [{{ {text} }}]\n"


def groups(count, body):
    """A chain of groups, in which `body` names the next one as NEXT."""
    chain = "".join(f"groups.g{n} = {{ {body.replace('NEXT', f'g{n + 1}')} }}\n" for n in range(count))
    return nodes('group = "g0"') + chain + f"groups.g{count} = {{ {CUBE} }}\n"


def gltf(tree):
    return json.dumps({"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": tree})


def implicit(formula, segments=8):
    return nodes(f'mesh = {{ shape = "implicit", formula = "{formula}", segments = {segments} }}')


def textured(name):
    return nodes(f'{CUBE}, material = {{ texture = {{ file = "{name}" }} }}')


PLY = (
    "ply\nformat {} 1.0\nelement vertex 4000000000\n" + "".join(f"property float {n}\n" for n in "xyz") + "end_header\n"
)
SUN = '{ type = "directional", direction = [0, -1, 0], shadows = true }, '
FILES = {
    "image.toml": ("size = [100000, 100000]", "16,384"),
    "wide-texture.toml": (textured("wide.png"), "16,384"),
    "huge-texture.toml": (textured("huge.png"), "limit"),
    "shadow-map.toml": (f"lights = [{SUN.replace('true', 'true, shadow_size = 100000')}]", "16,384"),
    "vertices.ply": (PLY.format("binary_little_endian") + "\0" * 12, "4,000,000,000"),
    "text-vertices.ply": (PLY.format("ascii") + "0 0 0\n", "4,000,000,000"),
    "vertices.off": ("OFF\n2000000000 1 0\n0 0 0\n", "2,000,000,000"),
    "vertices.stl": (bytes(80) + struct.pack("<I", 4_000_000_000) + bytes(50), "4,000,000,000"),
    "placed.toml": (
        nodes('mesh = { shape = "sphere", segments = 400 }, grid = { count = [99, 99, 1] }'),
        "100,000,000",
    ),
    "grid.toml": (nodes(f"{CUBE}, grid = {{ count = [9999, 9999, 9999] }}"), "1,000,000"),
    "scatter.toml": (nodes(f"{CUBE}, repeat = {{ count = 9000000000 }}"), "1,000,000"),
    "doubling.toml": (groups(28, 'children = [{ group = "NEXT" }, { group = "NEXT" }]'), "1,000,000"),
    "doubling.gltf": (gltf([{"children": [n + 1] * 2} for n in range(60)] + [{}]), "1,000,000"),
    "deep.toml": (groups(5000, 'group = "NEXT"'), "limit of 64"),
    "brackets.toml": ("nodes = " + "[" * 100_000 + "]" * 100_000, "limit of 64"),
    "brackets.gltf": ('{"extras": ' + "[" * 100_000 + "]" * 100_000 + "}", "brackets.gltf"),
    "cycle.toml": (nodes('group = "a"') + 'groups.a.group = "b"\ngroups.b.group = "a"', "contain one another"),
    "cycle.gltf": (gltf([{"children": [1]}, {"children": [0]}]), "node"),
    "sphere.toml": (nodes('mesh = { shape = "sphere", segments = 1000000 }'), "32,000,000"),
    "implicit.toml": (implicit("x", segments=5000), "32,000,000"),
    "formula.toml": (implicit("x+" * 5000 + "x"), "4,000"),
    "deep-formula.toml": (implicit("-" * 900 + "x"), "limit of 200"),
    "lights.toml": (f"lights = [{SUN * 17}]", "limit of 16"),
    "shadows.toml": (nodes(CUBE) + f"lights = [{SUN * 5}]", "limit of 4"),
    "points.toml": (nodes(f"{CUBE}, state = {{ point_size = 100000 }}"), "255"),
}
# One process takes all the cases, since starting costs more than any of them. The caps hold for their sum.
TRY_EACH = """
    import json, sys, raster
    def refusal(name):
        try:
            raster.render(raster.load(name))
        except raster.RasterError as error:
            return str(error)
    print(json.dumps({name: refusal(name) for name in sys.argv[1:]}))
"""


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    (folder / "wide.png").write_bytes(png_header(20_000, 8000))
    (folder / "huge.png").write_bytes(png_header(100_000, 100_000))
    for name, (data, _) in FILES.items():
        (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    run = capped([*python(TRY_EACH), *FILES], folder)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.mark.parametrize("name", FILES)
def test_a_file_past_a_limit_is_refused(refusals, name):
    assert FILES[name][1] in refusals[name] and "\n" not in refusals[name] and "memory" not in refusals[name]


@pytest.mark.parametrize(
    "call",
    [
        "raster.Mesh(np.broadcast_to(np.float32(0), (10**9, 3)))",
        "raster.Mesh(np.zeros((3, 3)), np.broadcast_to(0, (10**9, 3)))",
        "raster.Texture(np.broadcast_to(np.uint8(0), (10**5, 10**5, 4)))",
    ],
)
def test_an_array_past_a_limit_is_refused_before_it_is_copied(tmp_path, call):
    last_line = capped(python(f"import numpy as np, raster; {call}"), tmp_path).stderr.splitlines()[-1]
    assert last_line.startswith("raster.errors.RasterError") and "more than the limit" in last_line


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("render a.obj -o a.png --size 100000x100000", "16,384"),
        ("render a.obj -o a.png --threads 1000000", "1,024"),
        ("animate a.obj -o a.gif --frames 9000000000", "1,000,000"),
        ("animate a.obj -o a.gif --frames 100000", "2,000,000,000"),
        ("animate long.toml -o a.gif", "1,000,000"),
        ("batch a.obj -o out --views 9000000000", "1,000,000"),
        ("batch a.obj -o out --views 9000 --workers 9000", "1,024"),
        ("render a.obj -o a.npz --size 16384x16384", "out of memory"),
    ],
)
def test_a_command_past_a_limit_is_refused(tmp_path, line, message):
    (tmp_path / "a.obj").write_text(TETRAHEDRON)
    (tmp_path / "long.toml").write_text("keyframes = [{ time = 1e308 }]")
    if "memory" in message:  # This one needs its kernels, and compiling them is not what is capped.
        finish([*RASTER, "render", "a.obj", "-o", "small.npz", "--size", 8], cwd=tmp_path)
    run = capped([*RASTER, *line.split()], tmp_path)
    (error,) = complaints(run.stderr)
    assert run.returncode == 2 and message in error and not list(tmp_path.glob("a.[pgn]*"))


def test_the_page_states_every_limit_as_the_code_has_it():
    stated = re.findall(r"^\| .* \| ([\d,]+) \| `([A-Z_]+)` \|$", PAGE.read_text(), re.MULTILINE)
    in_code = {name: value for name, value in vars(limits).items() if name.isupper()}
    assert {name: int(value.replace(",", "")) for value, name in stated} == in_code
