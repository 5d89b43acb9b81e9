"""Draw the guide's figures: python docs/scripts/make_guide_figures.py [FOLDER]

The product renders the pictures and supplies the numbers. Pillow adds the labels.
"""

import dataclasses
import re
import sys
from pathlib import Path

import numpy as np
from figure_tools import BLUE, GREY, INK, ORANGE, PAPER, Sketch, legend, row, write

import raster
from raster import Camera, Material, Mesh, Node, Scene, State, Texture, shapes
from raster.conformance.course import cases_of
from raster.diff.report.pictures import CAUSE_COLORS, difference_picture
from raster.formats.image.previews import picture
from raster.tracing.stages import Stages

DOCS = Path(__file__).resolve().parents[1]
SIZE = (280, 210)
ASPECT = SIZE[0] / SIZE[1]


def unit(color):
    return tuple(channel / 255 for channel in color)


def paint(color, shading="phong", **options):
    return Material(shading, unit(color), **options)


def scene_of(nodes, camera=None, size=SIZE, background=PAPER, samples=4):
    return Scene(nodes, camera or raster.frame_camera(nodes, size), size, unit(background), samples=samples)


def drawn(*arguments, **options):
    return raster.render(scene_of(*arguments, **options)).color


def flat_camera(left, right, bottom, top):
    return Camera(projection=raster.orthographic(left, right, bottom, top, -1, 1))


def stage(scene, name):
    with Stages(scene) as stages:
        return stages.stage(name)


def chequers(count, side=256):
    is_dark = (np.indices((side, side)) * count // side).sum(axis=0) % 2
    return np.array([(255, 255, 255), (40, 70, 120)], np.uint8)[is_dark]


def still_life():
    cube = shapes.cube(size=1)
    places = {ORANGE: (-0.9, 0, 1.2), BLUE: (1.0, 0, -1.2)}
    nodes = [Node(cube, paint(color), transform=raster.translate(place)) for color, place in places.items()]
    nodes.append(
        Node(shapes.plane(size=(4, 4.4), facing="y"), paint((200, 205, 215)), transform=raster.translate(0, -0.5, 0))
    )
    camera = Camera(raster.look_at((0.6, 1.8, 5.2), (0, -0.1, 0)), raster.perspective(38, ASPECT, 2.6, 8.5))
    return scene_of(nodes, camera, background=(14, 17, 23))


def pipeline():
    scene = dataclasses.replace(still_life(), size=(212, 159))
    labels = {"world": "vertices", "wireframe": "triangles", "depth": "fragments and depths", "final": "colours"}
    return row({label: stage(scene, name).image for name, label in labels.items()})


def tessellation():
    panels, camera = {}, raster.frame_camera([Node(shapes.sphere())], SIZE)
    for segments, rings in ((6, 4), (16, 8), (64, 32)):
        nodes = [Node(shapes.sphere(segments=segments, rings=rings), paint(ORANGE, "flat"))]
        frame = raster.render(scene_of(nodes, camera), outputs=("color", "stats"))
        panels[f"{frame.stats.submitted:,} triangles"] = frame.color
    return row(panels)


def representations():
    points = np.array([(-2, 1), (-2, -1), (0, 1), (0, -1), (2, 1), (2, -1)], float)
    triples = np.array([(0, 1, 2), (2, 1, 3), (2, 3, 4), (4, 3, 5)])
    apart = points[triples] * 0.62 + points[triples].mean(axis=1, keepdims=True) * 0.62
    meshes = {
        "separate: 12 vertices": Mesh(apart.reshape(-1, 2)),
        "indexed: 012 213 234 435": Mesh(points, triples),
        "strip: 6 vertices in order": Mesh(points, mode="triangle_strip"),
    }
    panels, box = {}, (-2.6, 2.6, -1.5, 1.5)
    for label, mesh in meshes.items():
        fill = Node(mesh, paint((200, 222, 245), "unlit"))
        edges = Node(mesh, paint(BLUE, "unlit"), State(depth_test="off", polygon_mode="line"))
        panels[label] = sketch = Sketch(drawn([fill, edges], flat_camera(*box), (280, 162)), box)
        if mesh.mode == "triangle_strip":
            sketch.line(points, ORANGE, 3)
        for number, place in enumerate(mesh.positions[:, :2]):
            sketch.dot(place, INK, 9)
            sketch.text(place, str(number), PAPER, size=12)
    return row(panels)


def order():
    letter = Mesh([(0, 0), (0.3, 0), (0.3, 1.4), (0, 1.4), (0.3, 1.1), (1, 1.25)], [(0, 1, 2), (0, 2, 3), (4, 5, 2)])
    turn, move, box = raster.rotate(50, (0, 0, 1)), raster.translate(2.2, 0, 0), (-1.5, 3.83, -0.6, 3.4)
    panels = {}
    for label, first, second in (("move @ turn: turn first", turn, move), ("turn @ move: move first", move, turn)):
        steps = {"start": (np.eye(4), GREY), "1": (first, (160, 195, 235)), "2": (second @ first, ORANGE)}
        nodes = [Node(letter, paint(color, "unlit"), State(depth_test="off"), to) for to, color in steps.values()]
        panels[label] = sketch = Sketch(drawn(nodes, flat_camera(*box)), box)
        sketch.line([(box[0], 0), (box[1], 0)], GREY)
        sketch.line([(0, box[2]), (0, box[3])], GREY)
        for name, (to, _) in steps.items():
            sketch.text((to @ (0.3, 1.68, 0, 1))[:2], name)
    return row(panels)


def projection():
    labels = {"world": "world space: the frustum", "volume": "after the divide: a cube", "final": "the picture"}
    return row({label: stage(still_life(), name).image for name, label in labels.items()})


def clipping():
    corners, colors = np.array([(2, -1, -5), (-2, -1, -5), (0, -1, 3)]), [unit(BLUE), unit(BLUE), unit(ORANGE)]
    camera, unlit = Camera(projection=raster.perspective(90, ASPECT, 1.5, 10)), Material("unlit")
    scene = scene_of([Node(Mesh(corners, colors=colors), unlit)], camera)
    fragment = raster.explain(scene, SIZE[0] // 2, round(0.7 * SIZE[1])).fragments[0]
    kept = (np.array(fragment.clipping.clip) @ np.linalg.inv(camera.projection).T)[:, [0, 2]] * (1, -1)
    box, plan = (-6.4, 6.4, -3.7, 5.9), corners[:, [0, 2]] * (1, -1)
    above = Sketch(drawn([Node(Mesh(plan, colors=colors), unlit)], flat_camera(*box)), box)
    above.line([(-8, 6), (0, 0), (8, 6)], GREY)
    above.line([(-6.4, 1.5), (6.4, 1.5)], INK)
    above.line([*kept, kept[0]], INK, 2)
    for corner in (*kept, (0, 0)):
        above.dot(corner, INK, 3.5)
    for place, text in (((4.4, 0.9), "near plane"), ((1.7, -0.2), "eye"), ((2.9, -2.8), "behind: w < 0")):
        above.text(place, text)
    divided = Mesh([np.divide(vertex.clip[:2], vertex.clip[3]) for vertex in fragment.vertices], colors=colors)
    views = {
        "divided at once: wrong": drawn([Node(divided, unlit)], Camera()),
        "cut, then divided": raster.render(scene).color,
    }
    panels = {label: Sketch(view, (-1, 1, -1, 1)) for label, view in views.items()}
    for sketch in panels.values():
        sketch.line([(-1, 0), (1, 0)], GREY)
        sketch.text((0.75, 0.08), "horizon")
    return row({"from above": above, **panels})


def coverage():
    corners = np.array([(3.2, 1.2), (7.8, 5.8), (1.2, 7.7), (10.8, 0.8)])
    halves = {(150, 190, 235): corners[[0, 1, 2]], (250, 195, 140): corners[[1, 0, 3]]}
    nodes, box = [Node(Mesh(half), paint(color, "unlit")) for color, half in halves.items()], (0, 12, 0, 9)
    panels = {}
    for label, samples in (("one sample: the right triangle keeps the ties", 1), ("four samples, averaged", 4)):
        scene = scene_of(nodes, flat_camera(*box), (12, 9), samples=samples)
        panels[label] = sketch = Sketch(raster.render(scene).color.repeat(35, 0).repeat(35, 1), box)
        for step in range(1, 12):
            sketch.line([(step, 0), (step, 9)], (255, 255, 255))
            sketch.line([(0, step), (12, step)], (255, 255, 255))
        sketch.line(corners[[0, 1, 2, 0, 3, 1]], INK, 1.5)
        everywhere = dataclasses.replace(scene, nodes=[Node(shapes.plane(size=100))])
        offsets = [
            np.mod(each.position, 1) for part in raster.explain(everywhere, 0, 0).fragments for each in part.samples
        ]
        for x, y in np.ndindex(12, 9):
            for offset, stored in zip(offsets, raster.explain(scene, x, 8 - y).samples, strict=True):
                radius = (5 if samples == 1 else 2.8) * (0.5 if stored.object < 0 else 1)
                sketch.dot(np.add(offset, (x, y)), (BLUE, (215, 105, 20), GREY)[stored.object], radius)
    return row(panels)


def interpolation():
    corners, point, box = np.array([(0.5, 0.4), (3.6, 0.7), (1.7, 2.65)]), np.array((1.6, 1.1)), (0, 4, 0, 3)
    weights = Sketch(drawn([Node(Mesh(corners, colors=np.eye(3)), Material("unlit"))], flat_camera(*box)), box)
    for number, corner in enumerate(corners):
        weights.line([point, corner], PAPER, 1.5)
        weights.text(corner + 0.18 * (corner - point) / np.linalg.norm(corner - point), "abc"[number])
        weights.text((point + corners.sum(axis=0) - corner) / 3, "abc"[number], PAPER)
    weights.dot(point, PAPER, 4)
    camera = Camera(raster.look_at((0, 1.4, 1.75), (0, 0, 0.3)), raster.perspective(56, ASPECT, 0.5, 5))
    panels = {"each area weighs the corner opposite": weights}
    for label, kind in (("screen weights", "screen"), ("perspective-correct weights", "smooth")):
        material = Material("unlit", texture=Texture(chequers(8), wrap="clamp"), interpolation=kind)
        panels[label] = drawn([Node(shapes.plane(facing="y"), material)], camera)
    return row(panels)


def shading():
    ball, labels = shapes.sphere(segments=14), {"flat": "flat", "gouraud": "Gouraud", "phong": "Phong"}
    return row({label: drawn([Node(ball, paint(BLUE, name, specular=0.8))]) for name, label in labels.items()})


def depth():
    ring = shapes.torus(tube_radius=0.3)
    places = {ORANGE: raster.translate(-0.55, 0, 0), BLUE: raster.translate(0.55, 0, 0) @ raster.rotate(90, (1, 0, 0))}

    def rings(test):
        nodes = [Node(ring, paint(color), State("back", test), place) for color, place in places.items()]
        return scene_of(nodes, raster.frame_camera(nodes, SIZE, azimuth=10, elevation=40))

    frame = raster.render(rings("less"), outputs=("color", "depth"))
    panels = {"no test: the last one wins": raster.render(rings("off")).color, "the nearest wins": frame.color}
    return row(panels | {"the depth buffer; near is bright": picture(frame, "depth")})


def depth_curve():
    sketch = Sketch(np.full((230, 570, 3), PAPER, np.uint8), (-9, 106, -0.17, 1.1))
    sketch.line([(0, 1.03), (0, 0), (102, 0)], INK)
    for tick in range(0, 101, 20):
        sketch.text((tick, -0.08), str(tick))
    for tick in (0, 0.5, 1):
        sketch.text((-4, tick), f"{tick:g}")
    for near, color, place in ((1, ORANGE, (12, 1.01)), (10, BLUE, (28, 0.53)), (50, INK, (71, 0.33))):
        camera = Camera(projection=raster.perspective(90, 1, near, 100))
        ramp = Mesh(
            [(-near, -near, -near), (near, -near, -near), (100, 100, -100), (-100, 100, -100)], mode="triangle_fan"
        )
        frame = raster.render(Scene([Node(ramp)], camera, (1, 1000)), outputs=("depth", "view_depth"))
        sketch.line(np.hstack([frame.view_depth, frame.depth])[frame.depth[:, 0] < 1], color, 2)
        sketch.text(place, f"near = {near}", color)
    return row({"depth against distance, with the far plane at 100": sketch})


def z_fighting():
    floor = Node(shapes.plane(facing="y"), paint(BLUE, "unlit"))
    lifted = raster.translate(0, 0.002, 0) @ raster.rotate(25, (0, 1, 0))
    nodes = [
        floor,
        Node(shapes.plane(size=1.4, segments=6, facing="y"), paint((225, 70, 60), "unlit"), transform=lifted),
    ]
    cameras = {near: raster.frame_camera(nodes, SIZE, elevation=40, near=near, far=100) for near in (0.0002, 1)}
    return row({f"near = {near}": drawn(nodes, camera, samples=1) for near, camera in cameras.items()})


def magnification():
    texels = np.array([BLUE, ORANGE, (255, 255, 255), INK], np.uint8)[
        [[0, 2, 2, 1], [2, 3, 1, 2], [2, 1, 0, 2], [1, 2, 2, 3]]
    ]
    panels = {}
    for label, kind in (("nearest", "nearest"), ("linear; dots are texel centres", "linear")):
        node = Node(shapes.plane(), Material("unlit", texture=Texture(texels, kind, "clamp")))
        panels[label] = sketch = Sketch(drawn([node], Camera(), (210, 210)), (0, 4, 0, 4))
        for place in np.ndindex(4, 4):
            sketch.dot(np.add(place, 0.5), GREY, 2.5)
    return row(panels)


def minification():
    camera = Camera(raster.look_at((0, 1, 0), (0.6, 0.1, -3)), raster.perspective(50, ASPECT, 0.5, 200))
    plane = shapes.plane(size=200, facing="y")
    floor = dataclasses.replace(plane, uvs=plane.uvs * 50)

    def floor_with(kind):
        return scene_of([Node(floor, Material("unlit", texture=Texture(chequers(8), kind)))], camera, samples=1)

    levels = stage(floor_with("trilinear"), "mip_levels")
    panels = {kind: raster.render(floor_with(kind)).color for kind in ("linear", "trilinear")}
    keys = {count.label.split()[3]: count.color for count in levels.counts if "near level" in count.label}
    return row(panels | {"the mip level": legend(levels.image, keys, across=True)})


def blending():
    lights, panels = np.eye(3), {}
    for blend, colors, alpha, ground in (
        ("alpha", lights, 0.5, PAPER),
        ("additive", lights, 1, (0, 0, 0)),
        ("multiply", 1 - lights, 1, PAPER),
    ):
        state = State(depth_test="off", blend=blend)
        places = [raster.rotate(120 * step, (0, 0, 1)) @ raster.translate(0, 0.6, 0) for step in range(3)]
        nodes = [
            Node(shapes.disc(), Material("unlit", (*color, alpha)), state, to)
            for color, to in zip(colors, places, strict=True)
        ]
        panels[blend] = drawn(nodes, background=ground)
    return row(panels)


def blend_order():
    def pane(color, z, writes):
        state = State(blend="alpha", depth_write=writes)
        return Node(shapes.plane(), Material("unlit", (*color, 0.6)), state, raster.translate(0, 0, z))

    red, blue = (0.95, 0.15, 0.1), (0.1, 0.3, 0.95)
    orders = {
        "near first, writing depth: blue is lost": [pane(red, 0.7, True), pane(blue, -0.7, True)],
        "near first: blue seems nearer": [pane(red, 0.7, False), pane(blue, -0.7, False)],
        "far first: right": [pane(blue, -0.7, False), pane(red, 0.7, False)],
    }
    return row({label: drawn(nodes) for label, nodes in orders.items()})


def buffers():
    mesh, sketch = shapes.torus(), Sketch(np.full((190, 720, 3), PAPER, np.uint8), (-30, 100, 6.3, -0.5))
    arrays = {
        "position": (mesh.positions, BLUE),
        "normal": (mesh.normals, (215, 105, 20)),
        "uv": (mesh.uvs, (40, 140, 100)),
    }
    stride, offset = sum(array[0].nbytes for array, _ in arrays.values()), 0
    for line, (name, (array, color)) in enumerate(arrays.items()):
        size = array[0].nbytes
        sketch.text((-15, line + 0.4), f"apart: stride {size}")
        for vertex in range(3):
            for left, top in ((vertex * size, line), (offset + vertex * stride, 4.2)):
                sketch.box((left, top), (left + size - 0.3, top + 0.8), color)
                sketch.text((left + size / 2, top + 0.4), f"{name} {vertex}", PAPER, size=12)
            sketch.text((offset + vertex * stride, 5.5), str(offset + vertex * stride), size=12)
        offset += size
    sketch.text((-15, 4.6), f"interleaved: stride {stride}")
    sketch.text((-15, 5.5), "address in bytes", size=12)
    return row({"the first three vertices of a mesh, in three buffers or in one": sketch})


def retained_mode():
    """The times are those of the chapter's table, which the benchmark prints."""
    chapter = (DOCS / "guide" / "09-retained-mode.md").read_text(encoding="utf-8")
    times = {way: float(time) for way, time in re.findall(r"(?m)^\| ([a-z ]+) \|.* ([\d.]+) ms \|$", chapter)}
    most = max(times.values())
    sketch = Sketch(np.full((130, 570, 3), PAPER, np.uint8), (-0.36 * most, 1.22 * most, 3, -0.3))
    for line, (way, time) in enumerate(times.items()):
        sketch.box((0, line), (time, line + 0.7), BLUE)
        sketch.text((-0.18 * most, line + 0.35), way)
        sketch.text((time + 0.1 * most, line + 0.35), f"{time} ms")
    return row({"time for a frame": sketch})


def disagreement():
    floor = Node(shapes.plane(size=12, facing="y"), Material("unlit", texture=Texture(chequers(24, 384))))
    ring = Node(
        shapes.torus(segments=24), paint(ORANGE), transform=raster.translate(0, 0.8, 0) @ raster.rotate(30, (1, 0, 1))
    )
    camera = Camera(raster.look_at((1, 2.6, 4.2), (0, 0.5, 0)), raster.perspective(40, ASPECT, 1, 20))
    scene = scene_of([floor, ring], camera, samples=1)
    holed = dataclasses.replace(
        ring, mesh=dataclasses.replace(ring.mesh, indices=ring.mesh.indices.reshape(-1, 3)[np.arange(576) % 23 > 0])
    )
    results = {
        "llvmpipe: all explained": raster.compare(scene, "gl"),
        "with a few triangles lost": raster.compare(
            scene, image=raster.render(dataclasses.replace(scene, nodes=[floor, holed]), "gl").color
        ),
    }
    panels = {"the reference": raster.render(scene).color}
    for label, result in results.items():
        keys = {f"{count:,} {cause}": CAUSE_COLORS[cause] for cause, count in result.counts.items() if count}
        panels[label] = legend(difference_picture(result), keys)
    return row(panels)


def lighting():
    ambient, sun = raster.AmbientLight(intensity=0.2), raster.DirectionalLight((0.5, -0.6, -0.6), intensity=0.8)
    terms = {
        "ambient": ([ambient], ORANGE, 0),
        "diffuse": ([sun], ORANGE, 0),
        "specular": ([sun], (0, 0, 0), 0.7),
        "their sum": ([ambient, sun], ORANGE, 0.7),
    }
    panels = {}
    for label, (lights, color, specular) in terms.items():
        scene = scene_of([Node(shapes.sphere(), paint(color, specular=specular))], size=(212, 159))
        panels[label] = raster.render(dataclasses.replace(scene, lights=lights)).color
    return row(panels)


def surfaces():
    heights = np.linspace(0, 2, 24)
    meshes = {
        "parametric": shapes.parametric(lambda u, v: (v, 0.5 * u * v, u), u=(-1, 1), v=(-1, 1), segments=12),
        "revolved": shapes.revolve(np.column_stack([0.6 + 0.3 * np.sin(3.2 * heights), heights])[::2], segments=20),
        "implicit": shapes.implicit(lambda x, y, z: x**4 + y**4 + z**4 - x**2 - y**2 - z**2 + 0.4, segments=22),
    }
    return row({label: drawn(with_edges(mesh)) for label, mesh in meshes.items()})


def with_edges(mesh, **placement):
    filled = Node(mesh, paint(ORANGE), State(polygon_offset=(1, 1)), **placement)
    return [filled, Node(mesh, paint((120, 65, 15), "unlit"), State(polygon_mode="line"), **placement)]


def detail():
    levels = [raster.Level(shapes.sphere(segments=segments), below) for segments, below in ((16, 90), (8, 45))]
    places, fine = [(-0.95, 0, -5), (1.9, 0, -10), (7.5, 0, -20)], shapes.sphere(segments=32)
    balls = [with_edges(fine, transform=raster.translate(at), detail=raster.Detail(levels)) for at in places]
    camera = Camera(projection=raster.perspective(36, ASPECT, 1, 30))
    solid, both = [ball[0] for ball in balls], [node for ball in balls for node in ball]
    return row({"three balls of one size": drawn(solid, camera), "their triangles": drawn(both, camera)})


def pbr():
    panels, ball = {}, shapes.sphere()
    for label, color, metallic in (("plastic", (0.6, 0.03, 0.02), 0), ("gold", (1, 0.72, 0.29), 1)):
        materials = [Material("pbr", color, metallic=metallic, roughness=each) for each in (0.1, 0.35, 0.7)]
        nodes = [Node(ball, each, transform=raster.translate(2.2 * n - 2.2, 0, 0)) for n, each in enumerate(materials)]
        camera = Camera(raster.look_at((0, 0, 14)), raster.perspective(10.5, 420 / 159, 10, 20))
        scene = dataclasses.replace(scene_of(nodes, camera, (420, 159)), lights=[raster.EnvironmentLight()])
        panels[f"{label}: roughness 0.1, 0.35 and 0.7"] = raster.render(scene).color
    return row(panels)


def course():
    names = {1: "basic-orientation", 5: "interpolate-perspective", 8: "texture-perspective", 10: "light-textured-mesh"}
    scenes = {
        number: next(case for case in cases_of(number) if case.name == name).scene for number, name in names.items()
    }
    pictures = {number: raster.render(scene, "textbook").color for number, scene in scenes.items()}
    return row({f"step {number}": picture.repeat(3, 0).repeat(3, 1) for number, picture in pictures.items()})


FIGURES = (
    pipeline, tessellation, representations, order, projection, clipping, coverage, interpolation, shading, depth,
    depth_curve, z_fighting, magnification, minification, blending, blend_order, buffers, retained_mode, disagreement,
    lighting, surfaces, detail, pbr, course,
)  # fmt: skip

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else DOCS / "images" / "guide"
    folder.mkdir(parents=True, exist_ok=True)
    for figure in FIGURES:
        write(figure(), folder / f"{figure.__name__.replace('_', '-')}.png")
