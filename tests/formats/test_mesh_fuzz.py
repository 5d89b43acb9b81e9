"""Damaged copies of our own samples either load or raise a RasterError of one line. RASTER_FUZZ sets how many."""

import json
import os
import random
import re

import pytest
from mesh_samples import MTL, SAMPLES, load, png

import raster

ROUNDS = int(os.environ.get("RASTER_FUZZ", "250"))
WORDS = [
    b"", b"0", b"-1", b"1", b"2", b"3", b"5", b"255", b"-0", b"0.5", b"1,5", b"nan", b"-inf", b"1e999", b"1e308",
    b"1e-320", b"1e38", b"2147483647", b"-2147483648", b"4294967295", b"9" * 30, b"/", b"//", b"\\", b"\\\n", b"#",
    b"\n", b"\r", b"\0", b"\xff\xfe", b"\xc2\xa0", b"\x85", b"list", b"float", b"double", b"char", b"uint64", b"..",
]  # fmt: skip
JSON_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    2,
    3,
    7,
    2**31,
    2**53 - 1,
    10**30,
    0.5,
    1e308,
    "",
    "x",
    "VEC2",
    5120,
    5126,
    [],
    {},
    [0],
]
pytestmark = pytest.mark.filterwarnings("error", "ignore::raster.RasterWarning")


def mutated(data, chance):
    at, length = chance.randrange(len(data) + 1), chance.choice([1, 1, 4, 20])
    words, lines = re.split(rb"([\s/,:]+)", data), data.split(b"\n")
    word, line = chance.randrange(len(words)), chance.randrange(len(lines))
    return chance.choice(
        [
            data[:at] + chance.randbytes(length) + data[at + length :],
            data[:at] + chance.choice([b"\xff\xff\xff\x7f", b"\0\0\0\0", b"\xff\xff\xff\xff"]) + data[at + 4 :],
            data[:at] + chance.choice(WORDS) + data[at:],
            data[:at] + data[at + length :],
            data[:at],
            *[b"".join([*words[:word], chance.choice(WORDS), *words[word + 1 :]])] * 3,
            b"".join([*words[:word], chance.choice(words), *words[word + 1 :]]),
            b"\n".join(lines[:line] + lines[line + 1 :]),
            b"\n".join([*lines[:line], chance.choice(lines), *lines[line:]]),
        ]
    )


def damaged(data, seed):
    chance = random.Random(seed)
    for _ in range(chance.choice([1, 1, 2, 4])):
        data = mutated(data, chance)
    return data


def survives(folder, name, data):
    """Whether the file loads."""
    try:
        return len(load(folder, name, data)) > 0
    except raster.RasterError as error:
        assert str(error).startswith(str(folder / name)) and str(error).isprintable(), data
        return False
    except Exception as error:
        error.add_note(repr(data))
        raise


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a.mtl").write_text(MTL)
    (tmp_path / "a.png").write_bytes(png([(255, 0, 0, 100), (0, 255, 0, 255)]))
    return tmp_path


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(folder, name):
    assert survives(folder, name, SAMPLES[name])
    assert {survives(folder, name, damaged(SAMPLES[name], seed)) for seed in range(ROUNDS)} == {True, False}


CLOUDS = {
    "a.pts": b"2\n1.5 2 3 -120 200 100 50\n4 5.25 -6 9 0 255 10\n",
    "a.xyz": b"x,y,z,nx,ny,nz\n1.5,2,3,0,0,1\n4,5.25,-6,1,0,0\n",
    "a.pcd": b"FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F U\nCOUNT 1 1 1 1\nPOINTS 1\nDATA ascii\n1.5 2 3 65290\n",
    "b.pcd": b"FIELDS x y z\nPOINTS 1\nDATA binary_compressed\n\5\0\0\0\x0c\0\0\0\0\1\xe0\2\0",
}


@pytest.mark.parametrize("name", CLOUDS)
def test_damaged_point_clouds(folder, name):
    assert survives(folder, name, CLOUDS[name])
    assert {survives(folder, name, damaged(CLOUDS[name], seed)) for seed in range(ROUNDS)} == {True, False}


def test_a_damaged_material_library_never_stops_the_mesh(folder):
    for seed in range(ROUNDS):
        (folder / "a.mtl").write_bytes(damaged(MTL.encode(), seed))
        assert survives(folder, "a.obj", SAMPLES["a.obj"])


def slots(tree):
    for key in list(tree) if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from slots(tree[key])


def test_gltf_with_wrong_values(folder):
    outcomes = set()
    for seed in range(3 * ROUNDS):
        chance, document = random.Random(seed), json.loads(SAMPLES["a.gltf"])
        for _ in range(chance.choice([1, 1, 3])):
            parent, key = chance.choice(list(slots(document)))
            parent[key] = json.loads(json.dumps(chance.choice(JSON_VALUES)))
            if chance.random() < 0.2:
                del parent[key]
        outcomes.add(survives(folder, "a.gltf", json.dumps(document).encode()))
    assert outcomes == {True, False}
