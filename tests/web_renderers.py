"""The WebGL and WebGPU examples as rasterizers to test against, and random scenes that they can draw."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from children import finish
from random_scenes import random_scene

import raster
from raster.conformance.case import Case
from raster.conformance.exporting import exported
from raster.scene.mesh import MODES

EXAMPLES = Path(__file__).parent.parent / "examples"
# Each one's example, and the file that names its Vulkan driver.
RENDERERS = {
    "webgl-swiftshader": ("webgl.py", None),
    "webgpu-lavapipe": ("webgpu.py", "usr/share/vulkan/icd.d/lvp_icd*.json"),
    "webgpu-swiftshader": ("webgpu.py", "usr/lib/chromium/vk_swiftshader_icd.json"),
}


def run_example(renderer, cases, folder):
    example, pattern = RENDERERS[renderer]
    drivers = ":".join(map(str, Path("/").glob(pattern))) if pattern else None
    if drivers == "":
        pytest.fail(f"there is no /{pattern}: apt-get install mesa-vulkan-drivers chromium", pytrace=False)
    done = finish([sys.executable, EXAMPLES / example, cases, folder], env=drivers and {"VK_ICD_FILENAMES": drivers})
    assert done.returncode == 0, done.stderr


def draw_scenes(renderer, scenes, folder, change=lambda case: None):
    """The path of each scene's picture. `change` may edit each exported case before it is drawn."""
    cases = [exported(Case(str(name), "", "", scene)) for name, scene in scenes.items()]
    for case in cases:
        change(case)
    (folder / "cases.json").write_text(json.dumps({"cases": cases}))
    run_example(renderer, folder / "cases.json", folder)
    return {name: folder / f"{name}.png" for name in scenes}


def web_scene(seed, renderer):
    """A random scene without what the exported format or the renderer's API lacks, at up to four times the size."""
    scene, is_webgl, zoom = random_scene(seed), renderer.startswith("webgl"), 1 + seed % 4
    nodes = []
    for node in scene.nodes:
        mesh, material, state = node.mesh, node.material, node.state
        texture = material.texture
        if texture is not None:
            texture = replace(
                texture, filter=texture.filter if texture.filter in ("nearest", "linear") else "trilinear"
            )
        interpolation = material.interpolation if is_webgl and state.provoking_vertex == "last" else "smooth"
        material = raster.Material("unlit", material.color, texture, interpolation=interpolation)
        rectangles = {name: getattr(state, name) for name in ("viewport", "scissor")}
        state = replace(
            state,
            polygon_mode="fill",
            line_width=1,
            stencil_back=None,
            cull="none" if state.cull == "both" else state.cull,
            blend=state.blend if state.blend in ("off", "alpha", "additive") else "alpha",
            **{name: box and tuple(zoom * side for side in box) for name, box in rectangles.items()},
        )
        if is_webgl or mesh.mode != "points":
            nodes.append(replace(node, material=material, state=state))
    size = tuple(zoom * side + seed // 4 % 2 for side in scene.size)
    return replace(scene, nodes=nodes, size=size, srgb=False)


def avoiding_faults(scene, renderer):
    """The scene without what docs/web.md lists as that renderer's true faults."""
    nodes, is_multisampled = scene.nodes, scene.samples > 1
    if "swiftshader" in renderer or is_multisampled:
        nodes = [node for node in nodes if MODES[node.mesh.mode] != 2]
    if is_multisampled:
        changes = {"depth_test": "off"} if "swiftshader" in renderer else {"scissor": None, "viewport": None}
        nodes = [replace(node, state=replace(node.state, **changes)) for node in nodes]
    return replace(scene, nodes=nodes)
