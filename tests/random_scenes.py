"""Seeded random scenes across all of the pipeline's state."""

import numpy as np

import raster
from raster.scene import state as names
from raster.scene.material import INTERPOLATIONS, SHADINGS
from raster.scene.mesh import MODES
from raster.scene.texture import FILTERS, WRAPS


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def chance(self, share):
        return bool(self.rng.random() < share)

    def pick(self, choices):
        choices = list(choices)
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high, shape=None):
        return self.rng.uniform(low, high, shape)

    def whole(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def some(self, share, **options):
        """Each option with that chance. All are drawn in any case, so that they do not disturb each other."""
        return {name: value for name, value in options.items() if self.chance(share)}


def random_scene(seed, multisampling=True):
    dice = Dice(seed)
    size = dice.whole(17, 96), dice.whole(17, 96)
    nodes = []
    for _ in range(dice.whole(1, 4)):
        # Some nodes draw the last one's surface again, as decals and outlines do.
        again = nodes and dice.chance(0.2)
        mesh, transform = (nodes[-1].mesh, nodes[-1].transform) if again else (_mesh(dice), _transform(dice))
        nodes.append(raster.Node(mesh, _material(dice), _state(dice, size), transform))
    return raster.Scene(
        nodes,
        camera=_camera(dice, size),
        size=size,
        background=tuple(dice.between(0, 1, dice.pick((3, 3, 4)))),
        lights=_lights(dice),
        samples=4 if dice.chance(0.25) and multisampling else 1,
        **dice.some(0.15, srgb=True, clear_depth=dice.pick((0.0, 0.5, 0.9)), clear_stencil=dice.whole(0, 255)),
    )


def _camera(dice, size):
    view = raster.look_at((*dice.between(-1.5, 1.5, 2), dice.between(1.2, 4)), dice.between(-0.3, 0.3, 3))
    near, far = dice.pick((0.05, 0.5, 1.5)), dice.pick((3.5, 8, 100))
    if dice.chance(0.7):
        return raster.Camera(view, raster.perspective(dice.between(30, 100), size[0] / size[1], near, far))
    half = dice.between(0.8, 2)
    return raster.Camera(view, raster.orthographic(-half, half, -half, half, dice.pick((near, -1)), far))


def _lights(dice):
    return [
        raster.AmbientLight(tuple(dice.between(0, 1, 3)), 0.3),
        raster.DirectionalLight(tuple(dice.between(-1, 1, 3)), tuple(dice.between(0.3, 1, 3))),
        raster.PointLight(tuple(dice.between(-3, 3, 3)), attenuation=(1, 0.1, 0.05)),
    ]


def _transform(dice):
    stretch = dice.between(0.4, 1.5, 3) * dice.rng.choice([1, 1, 1, -1], 3)
    turn = raster.rotate(dice.between(0, 360), dice.between(0.1, 1, 3))
    return raster.translate(dice.between(-0.6, 0.6, 3)) @ turn @ raster.scale(stretch)


def _mesh(dice):
    if dice.chance(0.3):
        shape = dice.pick((raster.shapes.sphere, raster.shapes.torus, raster.shapes.plane))(segments=dice.whole(4, 16))
        colors = dice.between(0, 1, (len(shape.positions), 4))
        return raster.Mesh(shape.positions, shape.indices, shape.normals, shape.uvs, colors)
    mode, count = dice.pick([*MODES, "triangles", "triangles"]), 6 * dice.whole(1, 4)
    positions = dice.between(-1, 1, (count, 3)) * dice.pick((0.3, 1, 1, 2, 8))
    if dice.chance(0.1):
        positions = np.column_stack([positions, np.ones(count)]) * dice.between(0.5, 2, (count, 1))
    indices = None
    if dice.chance(0.6):
        runs = [dice.rng.permutation(count)[: dice.pick((6, count))] for _ in range(dice.whole(1, 2))]
        indices = np.concatenate([np.append(run, -1) for run in runs])[:-1].astype(dice.pick((np.int32, np.uint16)))
    normals = dice.between(-1, 1, (count, 3)) if dice.chance(0.5) else None
    uvs, colors = dice.between(-1, 2, (count, 2)), dice.between(0, 1, (count, 4))
    return raster.Mesh(positions, indices, normals, uvs, colors, mode, interleaved=dice.chance(0.3))


def _material(dice):
    image = dice.rng.integers(0, 256, (dice.pick((1, 4, 13, 32)), dice.pick((2, 7, 16, 64)), 4), np.uint8)
    texture = raster.Texture(image, dice.pick(FILTERS), (dice.pick(WRAPS), dice.pick(WRAPS)))
    return raster.Material(
        dice.pick([*SHADINGS, "unlit"]),
        tuple(dice.between(0.3, 1, 4)),
        texture if dice.chance(0.35) else None,
        shininess=dice.pick((4, 32, 100)),
        **dice.some(0.1, alpha_cutoff=dice.between(0.1, 0.5), interpolation=dice.pick(INTERPOLATIONS), two_sided=False),
    )


def _state(dice, size):
    def rectangle():
        return (*(dice.whole(-4, side // 2) for side in size), *(dice.whole(side // 3, side) for side in size))

    def stencil():
        operations = {name: dice.pick(names.STENCIL_OPERATIONS) for name in ("on_fail", "on_depth_fail", "on_pass")}
        masks = dice.some(0.3, read_mask=dice.whole(0, 255), write_mask=dice.whole(0, 255))
        return raster.Stencil(dice.pick(names.COMPARISONS), dice.pick((0, 1, 2, 255)), **operations, **masks)

    blend = raster.Blend(
        dice.pick(names.BLEND_FACTORS),
        dice.pick(names.BLEND_FACTORS),
        dice.pick(names.BLEND_EQUATIONS),
        constant=tuple(dice.between(0, 1, 4)),
        **dice.some(0.4, src_alpha=dice.pick(names.BLEND_FACTORS), equation_alpha=dice.pick(names.BLEND_EQUATIONS)),
    )
    return raster.State(
        **dice.some(
            0.3,
            cull=dice.pick(names.CULL_MODES),
            depth_test=dice.pick(names.DEPTH_TESTS),
            blend=dice.pick([*names.BLEND_PRESETS, blend, blend, blend]),
            polygon_mode=dice.pick(names.POLYGON_MODES),
            point_size=dice.pick((2, 3, dice.between(1, 9))),
            line_width=dice.pick((2, 3, dice.between(1, 6))),
            provoking_vertex="first",
        ),
        **dice.some(
            0.15,
            depth_write=False,
            front_face="cw",
            polygon_offset=(dice.pick((-1, 0, 1.5)), dice.pick((-2, 1, 100))),
            viewport=rectangle(),
            scissor=rectangle(),
            stencil=stencil(),
            stencil_back=stencil(),
            color_mask=tuple(dice.chance(0.6) for _ in range(4)),
        ),
    )
