"""Draws exported cases with WebGPU, through `pip install wgpu`: python webgpu.py CASES.json FOLDER

Judge the pictures with: raster conform --images FOLDER --unsupported UNSUPPORTED, where that is the list below.
"""

import json
import sys
from pathlib import Path

import numpy as np
import wgpu
from PIL import Image, PngImagePlugin

UNSUPPORTED = "points,wide_lines,polygon_mode,blend_functions,interpolation_modes"
SHADER = """
struct Varyings { @builtin(position) @invariant clip: vec4f, @location(0) color: vec4f, @location(1) uv: vec2f }
@group(0) @binding(0) var<uniform> transform: mat4x4f;
@group(0) @binding(1) var image: texture_2d<f32>;
@group(0) @binding(2) var filtering: sampler;

@vertex fn vertex(@location(0) position: vec4f, @location(1) color: vec4f, @location(2) uv: vec2f) -> Varyings {
    return Varyings(transform * position, color, uv);
}
@fragment fn fragment(in: Varyings) -> @location(0) vec4f {
    return in.color * textureSample(image, filtering, in.uv);
}
"""
TO_WEBGPU_DEPTH = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0.5, 0.5], [0, 0, 0, 1]])  # from -1..1 to 0..1
WHITE = {"filter": "nearest", "wrap": ["clamp", "clamp"], "levels": [[[[255] * 4]]]}
NO_STENCIL = {"test": "always", "ref": 0, "read_mask": 0, "write_mask": 0}
NO_STENCIL |= {"on_fail": "keep", "on_depth_fail": "keep", "on_pass": "keep"}
RENAMED = {
    "off": "always", "lequal": "less-equal", "gequal": "greater-equal", "notequal": "not-equal",
    "incr": "increment-clamp", "decr": "decrement-clamp", "incr_wrap": "increment-wrap", "decr_wrap": "decrement-wrap",
    "clamp": "clamp-to-edge", "mirror": "mirror-repeat",
}  # fmt: skip
COLOR, DEPTH = "rgba8unorm", "depth24plus-stencil8"  # not the canvas's format, which may be BGRA or sRGB

adapter = wgpu.gpu.request_adapter_sync()
device = adapter.request_device_sync()
module = device.create_shader_module(code=SHADER)


def word(name):
    return RENAMED.get(name, name.replace("_", "-"))


def as_list(indices, mode):
    """WebGPU has neither fans nor loops, so every mode becomes a list."""
    if -1 in indices:
        cut = indices.index(-1)
        return as_list(indices[:cut], mode) + as_list(indices[cut + 1 :], mode)
    count = len(indices)
    places = {
        "triangle_strip": [(n + n % 2, n + 1 - n % 2, n + 2) for n in range(count - 2)],
        "triangle_fan": [(0, n + 1, n + 2) for n in range(count - 2)],
        "line_strip": [(n, n + 1) for n in range(count - 1)],
        "line_loop": [(n, (n + 1) % count) for n in range(count)],
    }.get(mode, [range(count)])
    return [indices[place] for primitive in places for place in primitive]


def buffer(values, dtype, usage):
    return device.create_buffer_with_data(data=np.ascontiguousarray(values, dtype), usage=usage)


def pipeline_of(draw, samples):
    stencil, is_line = draw["stencil"] or NO_STENCIL, draw["mode"].startswith("line")
    names = {"compare": "test", "fail_op": "on_fail", "depth_fail_op": "on_depth_fail", "pass_op": "on_pass"}
    face = {name: word(stencil[key]) for name, key in names.items()}
    target = {"format": COLOR, "write_mask": sum(flag << bit for bit, flag in enumerate(draw["color_mask"]))}
    if blend := draw["blend"]:
        names = {"src_factor": "src", "dst_factor": "dst", "operation": "equation"}
        target["blend"] = {
            part: {name: word(blend[part][key]) for name, key in names.items()} for part in ("color", "alpha")
        }
    attributes = [
        {"format": f"float32x{width}", "offset": 16 * place, "shader_location": place}
        for place, width in enumerate((4, 4, 2))
    ]
    return device.create_render_pipeline(
        layout="auto",
        vertex={"module": module, "entry_point": "vertex", "buffers": [{"array_stride": 40, "attributes": attributes}]},
        primitive={
            "topology": "line-list" if is_line else "triangle-list",
            "front_face": draw["front_face"],
            "cull_mode": draw["cull"],
        },
        depth_stencil={
            "format": DEPTH,
            "depth_write_enabled": draw["depth_write"] and draw["depth_test"] != "off",
            "depth_compare": word(draw["depth_test"]),
            "stencil_front": face,
            "stencil_back": face,
            "stencil_read_mask": stencil["read_mask"],
            "stencil_write_mask": stencil["write_mask"],
            "depth_bias_slope_scale": 0 if is_line else draw["polygon_offset"][0],
            "depth_bias": 0 if is_line else round(draw["polygon_offset"][1]),
        },
        multisample={"count": samples},
        fragment={"module": module, "entry_point": "fragment", "targets": [target]},
    )


def resources_of(draw):
    texture = draw["texture"] or WHITE
    levels = [np.array(level, np.uint8) for level in texture["levels"]]
    image = device.create_texture(
        size=(*levels[0].shape[1::-1], 1), format=COLOR, mip_level_count=len(levels), usage="TEXTURE_BINDING|COPY_DST"
    )
    for number, level in enumerate(levels):
        layout, size = {"bytes_per_row": level[0].size}, (*level.shape[1::-1], 1)
        device.queue.write_texture({"texture": image, "mip_level": number}, level, layout, size)
    filter, (wrap_u, wrap_v) = texture["filter"].removeprefix("tri"), map(word, texture["wrap"])
    sampler = device.create_sampler(
        min_filter=filter, mag_filter=filter, mipmap_filter=filter, address_mode_u=wrap_u, address_mode_v=wrap_v
    )
    return {"buffer": buffer((TO_WEBGPU_DEPTH @ draw["matrix"]).T, np.float32, "UNIFORM")}, image.create_view(), sampler


def record(commands, draw, case):
    """The cases count rows from the bottom, and WebGPU counts them from the top."""
    size = case["width"], case["height"]
    (x, y, width, height), scissor = draw["viewport"], np.reshape(draw["scissor"], (2, 2))
    (left, bottom), (right, top) = scissor.cumsum(axis=0).clip(0, size).tolist()
    commands.set_viewport(x, size[1] - y - height, width, height, 0, 1)
    commands.set_scissor_rect(left, size[1] - top, right - left, top - bottom)
    pipeline = pipeline_of(draw, case["samples"])
    entries = [{"binding": number, "resource": each} for number, each in enumerate(resources_of(draw))]
    commands.set_pipeline(pipeline)
    commands.set_bind_group(0, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
    commands.set_stencil_reference((draw["stencil"] or NO_STENCIL)["ref"])
    vertices = np.hstack([draw["positions"], draw["colors"], draw["uvs"] or np.zeros((len(draw["colors"]), 2))])
    indices = as_list(draw["indices"], draw["mode"])
    commands.set_vertex_buffer(0, buffer(vertices, np.float32, "VERTEX"))
    commands.set_index_buffer(buffer(indices, np.uint32, "INDEX"), "uint32")
    commands.draw_indexed(len(indices))


def render(case):
    """(H, W, 4) bytes, with row 0 on top."""
    size, samples = (case["width"], case["height"], 1), case["samples"]

    def attachment(format):
        usage = "RENDER_ATTACHMENT"
        return device.create_texture(size=size, format=format, sample_count=samples, usage=usage).create_view()

    picture = device.create_texture(size=size, format=COLOR, usage="RENDER_ATTACHMENT|COPY_SRC")
    color = {"view": picture.create_view(), "clear_value": case["clear_color"], "load_op": "clear", "store_op": "store"}
    if samples > 1:
        color |= {"view": attachment(COLOR), "resolve_target": color["view"]}
    depth = {"view": attachment(DEPTH)}
    for part in ("depth", "stencil"):
        depth |= {f"{part}_clear_value": case[f"clear_{part}"], f"{part}_load_op": "clear", f"{part}_store_op": "store"}
    encoder = device.create_command_encoder()
    commands = encoder.begin_render_pass(color_attachments=[color], depth_stencil_attachment=depth)
    for draw in case["draws"]:
        record(commands, draw, case)
    commands.end()
    device.queue.submit([encoder.finish()])
    pixels = device.queue.read_texture({"texture": picture}, {"bytes_per_row": 4 * size[0]}, size)
    return np.frombuffer(pixels, np.uint8).reshape(size[1], size[0], 4)


def main(cases, folder):
    notes = PngImagePlugin.PngInfo()
    notes.add_text("driver", f"WebGPU on {adapter.summary}")  # The verdict then names it.
    Path(folder).mkdir(exist_ok=True)
    for case in json.loads(Path(cases).read_text())["cases"]:
        if set(case["features"]).isdisjoint(UNSUPPORTED.split(",")):
            Image.fromarray(render(case)).save(Path(folder, f"{case['name']}.png"), pnginfo=notes)


if __name__ == "__main__":
    main(*sys.argv[1:])
