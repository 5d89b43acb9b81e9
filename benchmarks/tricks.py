"""From the textbook backend to the fast one, a trick at a time: python benchmarks/tricks.py [--size 1280x720]

The rows between the two are a small rasterizer in Numba, which knows only this scene's state. `raster.compare` checks
every row's picture.
"""

import argparse
import dataclasses
import time

import numba
import numpy as np
from workloads import LIGHTS, lit_mesh

import raster

PIXEL = 256
AMBIENT, SUN = (light.intensity for light in LIGHTS)


def scene_of(size):
    """A wall, and three rings from back to front, so that most of what is drawn is hidden later."""
    scene = lit_mesh(2_000, size=size)(0)
    ring = scene.nodes[0]
    nodes = [dataclasses.replace(ring, mesh=raster.shapes.plane(size=8), transform=raster.translate(0, -2, -2.5))]
    nodes += [dataclasses.replace(ring, transform=raster.translate(0, -back, -back)) for back in (0.8, 0.4, 0)]
    one_sided = dataclasses.replace(ring.material, two_sided=False)
    return dataclasses.replace(scene, nodes=[dataclasses.replace(node, material=one_sided) for node in nodes])


@numba.njit(inline="always")
def edge(a, b, x, y):
    """Less one if the fill rule excludes the edge."""
    is_included = b[1] < a[1] or (b[1] == a[1] and b[0] > a[0])
    return (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]) - (not is_included)


@numba.njit(inline="always")
def unit(x, y, z):
    scale = 1 / np.sqrt(x * x + y * y + z * z)
    return x * scale, y * scale, z * scale


@numba.njit(inline="always")
def shade(rows, i, j, k, e0, e1, e2, light, tint):
    """Blinn-Phong. A row is depth, 1 / w, and the position and the normal in view space."""
    a, b, c = e0 * rows[i, 1], e1 * rows[j, 1], e2 * rows[k, 1]

    def mixed(n):
        return a * rows[i, n] + b * rows[j, n] + c * rows[k, n]

    p, n = unit(mixed(2), mixed(3), mixed(4)), unit(mixed(5), mixed(6), mixed(7))
    h = unit(light[0] - p[0], light[1] - p[1], light[2] - p[2])
    cosine = n[0] * light[0] + n[1] * light[1] + n[2] * light[2]
    gloss = 0.2 * SUN * max(n[0] * h[0] + n[1] * h[1] + n[2] * h[2], 0.0) ** 32 * (cosine > 0)
    diffuse = AMBIENT + SUN * max(cosine, 0.0)
    return tint[0] * diffuse + gloss, tint[1] * diffuse + gloss, tint[2] * diffuse + gloss


@numba.njit(inline="always")
def store(image, row, column, color):
    for channel in range(3):
        image[row, column, channel] = min(color[channel], 1.0) * 255 + 0.5


def rasterizer(incremental=False, early_depth=False, deferred=False):
    @numba.njit(error_model="numpy")
    def draw(xy, rows, triangles, light, tint, image):
        (height, width), wasted = image.shape[:2], 0.0
        depths, visible = np.ones((height, width), np.float32), np.full((height, width), -1, np.int32)
        for number, (i, j, k) in enumerate(triangles):
            a, b, c = (xy[i, 0], xy[i, 1]), (xy[j, 0], xy[j, 1]), (xy[k, 0], xy[k, 1])
            left, right = max(min(a[0], b[0], c[0]) // PIXEL, 0), min(max(a[0], b[0], c[0]) // PIXEL + 1, width)
            for row in range(max(min(a[1], b[1], c[1]) // PIXEL, 0), min(max(a[1], b[1], c[1]) // PIXEL + 1, height)):
                x, y = left * PIXEL - PIXEL // 2, row * PIXEL + PIXEL // 2
                e0, e1, e2 = edge(b, c, x, y), edge(c, a, x, y), edge(a, b, x, y)
                for column in range(left, right):
                    x += PIXEL
                    if incremental:
                        e0, e1, e2 = e0 + (b[1] - c[1]) * PIXEL, e1 + (c[1] - a[1]) * PIXEL, e2 + (a[1] - b[1]) * PIXEL
                    else:
                        e0, e1, e2 = edge(b, c, x, y), edge(c, a, x, y), edge(a, b, x, y)
                    if e0 < 0 or e1 < 0 or e2 < 0:
                        continue
                    depth = (e0 * rows[i, 0] + e1 * rows[j, 0] + e2 * rows[k, 0]) / (e0 + e1 + e2)
                    passes = depth < depths[row, column]
                    if passes:
                        depths[row, column], visible[row, column] = depth, number
                    if not deferred and (passes or not early_depth):
                        color = shade(rows, i, j, k, e0, e1, e2, light, tint)
                        if passes:
                            store(image, row, column, color)
                        else:  # Without this, the compiler would move the shading behind the test by itself.
                            wasted += color[0] + color[1] + color[2]
        for row in range(height * deferred):
            for column in range(width):
                if visible[row, column] >= 0:
                    i, j, k = triangles[visible[row, column]]
                    x, y = column * PIXEL + PIXEL // 2, row * PIXEL + PIXEL // 2
                    edges = edge(xy[j], xy[k], x, y), edge(xy[k], xy[i], x, y), edge(xy[i], xy[j], x, y)
                    store(image, row, column, shade(rows, i, j, k, edges[0], edges[1], edges[2], light, tint))
        return wasted

    return lambda scene: render_with(draw, scene)


def render_with(draw, scene):
    """The vertex stage and the set-up, for whole meshes at once. Nothing in the scene needs clipping."""
    xy, rows, triangles, camera = [], [], [], scene.camera
    for node in scene.nodes:
        triangles.append(node.mesh.indices.reshape(-1, 3) + sum(map(len, xy)))
        model_view = camera.view @ node.transform
        view = node.mesh.positions @ model_view[:, :3].T + model_view[:, 3]
        clip = view @ camera.projection.T
        window = clip[:, :3] / clip[:, 3:] * 0.5 + 0.5
        xy.append(np.rint(window[:, :2] * scene.size * PIXEL).astype(np.int64))
        rows.append(
            np.column_stack([window[:, 2], 1 / clip[:, 3], view[:, :3], node.mesh.normals @ model_view[:3, :3].T])
        )
    xy, rows, triangles = np.vstack(xy), np.vstack(rows), np.vstack(triangles)
    (ux, uy), (vx, vy) = ((xy[triangles[:, n]] - xy[triangles[:, 0]]).T for n in (1, 2))
    triangles = np.where((ux * vy > uy * vx)[:, None], triangles, triangles[:, ::-1])
    light = unit.py_func(*(camera.view[:3, :3] @ np.negative(LIGHTS[1].direction)))
    image = np.empty((*scene.size[::-1], 4), np.uint8)
    image.view(np.uint32)[:] = np.rint(np.multiply(scene.background, 255)).astype(np.uint8).view(np.uint32)
    draw(xy, rows, triangles, light, scene.nodes[0].material.color, image)
    return image[::-1]


def backend(*arguments):
    renderer = raster.Renderer(*arguments)
    return lambda scene: renderer.render(scene).color


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--size", default="1280x720")
    scene = scene_of(tuple(map(int, parser.parse_args().size.split("x"))))
    steps = {
        "the textbook backend": backend("textbook"),
        "compiled": rasterizer(),
        "incremental edge functions": rasterizer(incremental=True),
        "early depth test": rasterizer(incremental=True, early_depth=True),
        "deferred shading": rasterizer(incremental=True, deferred=True),
        "lanes, bands and tiles: the CPU backend": backend("cpu", 1),
        "threads": backend("cpu"),
    }
    is_right = {name: raster.compare(scene, image=draw(scene)).ok for name, draw in steps.items()}
    times = {name: [] for name in steps}
    for turn in range(21):
        for name, draw in list(steps.items())[turn > 0 :]:  # The textbook backend is timed once.
            start = time.perf_counter()
            draw(scene)
            times[name].append(1e3 * (time.perf_counter() - start))
    print("| trick | ms | gain | same picture |\n|---|--:|--:|---|")
    before = None
    for name, taken in times.items():
        now = np.median(taken)
        print(
            f"| {name} | {now:,.1f} | {f'{before / now:.2f}' if before else ''} | {'yes' if is_right[name] else 'NO'} |"
        )
        before = now


if __name__ == "__main__":
    main()
