import json
import math
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

# In millimetres: a plane that slopes away to the right and down, z = 700 + x / 2 + y / 4.
SLOPE = "".join(f"v {x} {y} {700 + x / 2 + y / 4}\n" for x, y in ((-500, -500), (500, -500), (500, 500), (-500, 500)))
K = [[60, 0, 20], [0, 50, 12], [0, 0, 1]]


def cameras(document):
    Path("slope.obj").write_text(f"{SLOPE}f 1 2 3 4\n")
    Path("c.json").write_text(json.dumps(document))
    return "slope.obj", "--cameras", "c.json", "--format", "npz", "--outputs", "color,view_depth"


def view(number=0):
    name = f"out/slope.obj.{number:04}"
    return json.loads(Path(f"{name}.json").read_text()), np.load(f"{name}.npz")


def slope_depths(intrinsics, offset=(0, 0), back=0):
    (fx, _, cx), (_, fy, cy), _ = intrinsics
    v, u = np.mgrid[:32, :48]
    return (700 + back) / (1 - (u + offset[0] - cx) / fx / 2 - (v + offset[1] - cy) / fy / 4)


def test_opencv_cameras(batch):
    listed = [{"extrinsics": np.eye(4).tolist(), "name": "a"}, {"R": [0, 0, 0], "t": [0, 0, -200]}]
    assert batch(*cameras({"K": K, "cameras": listed})) == (0, 2, [])
    for number, back in enumerate((0, -200)):
        record, arrays = view(number)
        np.testing.assert_allclose(record["intrinsics"], K, atol=1e-9)
        np.testing.assert_allclose(arrays["view_depth"], slope_depths(K, back=back), rtol=1e-4)
    assert view(0)[0]["name"] == "a"


@pytest.mark.parametrize(
    ("lens", "intrinsics"),
    [
        ({"camera_angle_x": 2 * math.atan(24 / 60)}, [[60, 0, 23.5], [0, 60, 15.5], [0, 0, 1]]),
        ({"fl_x": 120, "fl_y": 100, "cx": 41, "cy": 25, "w": 96.0, "h": 64}, K),  # halved by --size
    ],
)
def test_nerf_cameras(batch, lens, intrinsics):
    pose = [[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 100], [0, 0, 0, 1]]  # at z = 100, looking along +z
    frames = [{"file_path": "./train/r_0", "transform_matrix": pose}]
    assert batch(*cameras({**lens, "frames": frames}), "--size", "48x32") == (0, 1, [])
    if "camera_angle_x" not in lens:
        np.testing.assert_allclose(view()[0]["intrinsics"], intrinsics, atol=1e-9)
    np.testing.assert_allclose(view()[1]["view_depth"], slope_depths(intrinsics, back=-100), rtol=1e-4)


@pytest.mark.parametrize(("flags", "offset"), [((), [-0.125, 0.375]), (("--center-labels",), [0, 0])])
def test_the_record_says_where_labels_lie(batch, flags, offset):
    assert batch(*cameras([{"K": K, "extrinsics": np.eye(4).tolist()}]), "--samples", 4, *flags).status == 0
    record, arrays = view()
    assert record["label_offset"] == offset
    np.testing.assert_allclose(arrays["view_depth"], slope_depths(K, offset), rtol=1e-4)


def test_centred_labels_keep_the_smooth_colour(batch):
    for output, flags in (("plain", ()), ("centred", ("--center-labels",))):
        batch("a.obj", "--samples", 4, "--outputs", "color,mask", *flags, output=output)
    batch("a.obj", "--outputs", "color,mask", output="single")
    assert Path("centred/a.obj.0000.png").read_bytes() == Path("plain/a.obj.0000.png").read_bytes()
    assert Path("centred/a.obj.0000.mask.png").read_bytes() == Path("single/a.obj.0000.mask.png").read_bytes()


def test_new_options_and_cameras_make_views_stale(batch):
    listed = {"K": K, "extrinsics": np.eye(4).tolist()}
    assert [batch(*cameras(listed)).drawn, batch(*cameras([listed])).drawn] == [1, 0]
    assert batch(*cameras(listed | {"K": np.diag([9, 9, 1]).tolist()})).drawn == 1
    Image.new("RGB", (4, 4), "red").save("p.png")
    runs = [("--depth-scale", 10), ("--depth-scale", 10), ("--depth-scale", 20), ("--background-image", "p.png")]
    assert [batch("a.obj", "--outputs", "view_depth", *flags).drawn for flags in runs] == [1, 0, 1, 1]
    Image.new("RGB", (4, 4), "blue").save("p.png")
    assert batch("a.obj", "--outputs", "view_depth", *runs[-1]).drawn == 1


@pytest.mark.parametrize(
    ("document", "flags", "message"),
    [
        ([{"K": K}], (), "c.json: [0]: a camera needs"),
        ({"frames": [{"transform_matrix": np.eye(4).tolist()}]}, (), "c.json: frames[0]: the lens is missing"),
        ({"camera_model": "OPENCV_FISHEYE", "frames": [{"transform_matrix": 0}]}, (), "only pinhole cameras"),
        ([], (), "must be a list of cameras"),
        ([], ("--views", 3), "either --cameras or --views"),
    ],
)
def test_bad_cameras(batch, document, flags, message):
    status, _, (error,) = batch(*cameras(document), *flags)
    assert status == 2 and message in error


def test_files_of_unknown_kinds_are_counted(batch):
    for name in ("b.usdz", "c.USDZ", "d.step", "a.mtl", "a.png", "LICENSE"):
        Path(name).write_text("")
    status, drawn, (warning,) = batch(".")
    assert (status, drawn) == (0, 1) and "3 files of kinds that cannot be read are skipped: 2 .usdz, 1 .step" in warning
