"""What happens to a fragment on its way into the picture: the tests, blending and the masks."""

from collections.abc import Iterator

from raster.conformance.case import Case, box, case, draw, joined, quad
from raster.conformance.colors import BLUE, GREEN, GREY, RAINBOW, RED, WHITE, YELLOW
from raster.scene.scene import Node
from raster.scene.state import BLEND_EQUATIONS, BLEND_FACTORS, COMPARISONS, STENCIL_OPERATIONS, Blend, Stencil

_LOW, _MIDDLE, _HIGH = (6, 6, 38, 38), (16, 16, 48, 48), (26, 26, 58, 58)  # three boxes that overlap
_SOURCE, _STORED = (0.9, 0.5, 0.2, 0.7), (0.3, 0.6, 0.8, 0.4)
# Whether each depth test passes a nearer, an equal and a farther fragment.
_PASSING = {
    "never": "---", "less": "+--", "equal": "-+-", "lequal": "++-",
    "greater": "--+", "notequal": "+-+", "gequal": "-++", "always": "+++",
}  # fmt: skip


def depth() -> Iterator[Case]:
    yield case(
        "depth-nearest", "4.1.5", "The nearest surface shows, in whatever order they are drawn.",
        draw(box(*_LOW, 0.1), RED, depth_test="less"),
        draw(box(*_MIDDLE, 0.6), GREEN, depth_test="less"),
        draw(box(*_HIGH, -0.5), BLUE, depth_test="less"),
    )  # fmt: skip
    yield case(
        "depth-interpolation", "3.6.1", "Depth is z / w, and is linear in the window, whatever w is.",
        draw(box(4, 4, 60, 60), BLUE, depth_test="less"),
        draw([(2, 8, -0.8, 1), (62, 14, 0.7, 5), (26, 62, 0.3, 2)], YELLOW, depth_test="less"),
    )  # fmt: skip
    slope = [(4, 5, -0.7), (60, 9, 0.1), (30, 60, 0.8)]
    yield case(
        "depth-tie", "4.1.5", "The same triangle gets the same depths again, so with less the first one stays.",
        draw(slope, GREEN, depth_test="less"), draw(slope, RED, depth_test="less"), shows=[draw(slope, GREEN)],
    )  # fmt: skip
    yield case(
        "depth-functions", "4.1.5", "Each of the eight functions passes its own choice of nearer, equal and farther.",
        draw(joined(_cell(column, row) for column in range(8) for row in range(3)), GREY, depth_test="less"),
        *(
            draw(joined(_cell(column, row, z) for row, z in enumerate((-0.5, 0, 0.5))), GREEN, depth_test=test)
            for column, test in enumerate(COMPARISONS)
        ),
        shows=[
            draw(_cell(column, row), GREEN if _PASSING[test][row] == "+" else GREY)
            for column, test in enumerate(COMPARISONS) for row in range(3)
        ],
    )  # fmt: skip
    yield case(
        "depth-mask", "4.2.2", "With depth writes off, a surface is tested but hides nothing that comes later.",
        draw(box(*_LOW, -0.5), RED, depth_test="less"),
        draw(box(*_MIDDLE, 0), GREEN, depth_test="less", depth_write=False),
        draw(box(*_HIGH, 0.5), BLUE, depth_test="less"),
    )  # fmt: skip
    yield case(
        "depth-off", "4.1.5", "With the depth test off, no depth is written either.",
        draw(box(*_LOW, -0.5), RED), draw(box(*_HIGH, 0.5), BLUE, depth_test="less"),
    )  # fmt: skip
    yield case(
        "depth-clear", "4.2.3", "The depth buffer starts out at the clear depth, on a scale of 0..1.",
        draw(slope, GREEN, depth_test="less"), clear_depth=0.6,
    )  # fmt: skip
    yield case(
        "depth-offset", "3.6.4", "A polygon offset moves a triangle by the factor times its slope in depth.",
        draw(box(4, 4, 60, 60), BLUE, depth_test="less"),
        draw([(2, 4, -0.8), (62, 32, 0.8), (2, 60, -0.8)], YELLOW, depth_test="less", polygon_offset=(-8, 0)),
    )  # fmt: skip


def blending() -> Iterator[Case]:
    red, green, blue = ((*color[:3], alpha) for color, alpha in zip(RAINBOW, (0.8, 0.5, 0.3), strict=True))
    yield case(
        "blend-alpha", "4.1.7", "Each fragment is laid over what is there, weighed by its interpolated alpha.",
        draw(box(*_LOW), red, blend="alpha"),
        draw(box(*_MIDDLE), quad(green, (*GREEN[:3], 0), green, GREEN), blend="alpha"),
        draw(box(*_HIGH), blue, blend="alpha"),
        background=GREY,
    )  # fmt: skip
    yield case(
        "blend-saturation", "4.1.7", "A sum beyond 1 stays at 1.",
        *(draw(box(*sides), (0.7, 0.45, 0.2, 1), blend="additive") for sides in (_LOW, _MIDDLE, _HIGH)),
    )  # fmt: skip
    yield case(
        "blend-off", "4.1.7", "Without blending, alpha has no effect on the colour.",
        draw(box(*_LOW), red), draw(box(*_HIGH), blue),
    )  # fmt: skip
    constant = (0.8, 0.1, 0.55, 0.15)
    factors = [Blend(factor, "zero", constant=constant) for factor in BLEND_FACTORS]
    factors += [Blend("zero", factor, constant=constant) for factor in BLEND_FACTORS[:-1]]
    yield case("blend-factors", "4.1.7", "Each factor weighs the fragment, or what is stored.", *_swatches(factors))
    yield case(
        "blend-equations", "4.1.7", "Terms are added or subtracted; min and max take no notice of the factors.",
        *_swatches([Blend("src_alpha", "dst_alpha", equation) for equation in BLEND_EQUATIONS]),
    )  # fmt: skip
    alphas = [("one", "zero", "add"), ("zero", "one", "add"), ("one", "one", "subtract"), ("one", "one", "max")]
    yield case(
        "blend-separate-alpha", "4.1.7", "Alpha has its own factors and equation; a last draw shows it as grey.",
        *_swatches([Blend("src_color", "zero", src_alpha=s, dst_alpha=d, equation_alpha=e) for s, d, e in alphas]),
        draw(box(0, 0, 64, 64), WHITE, blend=Blend("dst_alpha", "zero")),
    )  # fmt: skip


def masks() -> Iterator[Case]:
    yield case(
        "mask-scissor", "4.1.2", "Only the pixels within the scissor are drawn.",
        draw([(2, 3), (62, 9), (30, 62)], RAINBOW, scissor=(13, 22, 40, 31)),
    )  # fmt: skip
    yield case(
        "mask-color", "4.2.2", "A channel that is masked keeps its value.",
        draw(box(*_LOW), RED, color_mask=(True, False, False, True)),
        draw(box(*_HIGH), BLUE, color_mask=(False, True, True, True)),
        background=(0.6, 0.7, 0.5, 1),
    )  # fmt: skip
    yield case(
        "stencil-functions", "4.1.4", "The reference is compared with the stored value, in that order.",
        *_stencil_rows(1, 2, 3),
        *(
            draw(joined(_cell(column, row) for row in range(3)), GREEN, stencil=Stencil(test, 2))
            for column, test in enumerate(COMPARISONS)
        ),
    )  # fmt: skip
    yield case(
        "stencil-operations", "4.1.4", "Each operation changes 0, 5 and 255 in its own way; colours show the results.",
        *_stencil_operations(),
    )  # fmt: skip


def _cell(column: int, row: int, z: float = 0.0) -> list:
    """One of eight by eight boxes."""
    return box(8 * column + 1, 8 * row + 1, 8 * column + 7, 8 * row + 7, z)


def _swatches(blends: list[Blend]) -> Iterator[Node]:
    yield draw(box(0, 0, 64, 64), _STORED)
    for number, blend in enumerate(blends):
        yield draw(_cell(number % 8, number // 8), _SOURCE, blend=blend)


def _stencil_rows(*stored: int) -> Iterator[Node]:
    """Put a stencil value under each row of cells."""
    for row, value in enumerate(stored):
        yield draw(box(0, 8 * row, 64, 8 * row + 8), GREY, stencil=Stencil(ref=value, on_pass="replace"))


def _stencil_operations() -> Iterator[Node]:
    yield from _stencil_rows(0, 5, 255)
    for column, operation in enumerate(STENCIL_OPERATIONS):
        # Every second one is the operation for a failed test.
        stencil = Stencil("never", 9, on_fail=operation) if column % 2 else Stencil("always", 9, on_pass=operation)
        yield draw(joined(_cell(column, row) for row in range(3)), GREY, stencil=stencil)
    for number, value in enumerate((0, 1, 4, 5, 6, 9, 250, 254, 255)):
        color = (number % 3 / 2, number // 3 / 2, 0.6, 1)
        yield draw(box(0, 0, 64, 24), color, stencil=Stencil("equal", value))
