"""The stencil test and the depth test (OpenGL 3.3, sections 4.1.4 and 4.1.5)."""

from raster.pipeline.records import Band, DrawState, StencilState
from raster.pipeline.visibility import is_front
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, broadcast, load, select, store, store_where
from raster.scene.state import COMPARISONS, STENCIL_OPERATIONS

LESS, EQUAL, GREATER = (COMPARISONS.index(name) for name in ("less", "equal", "greater"))
KEEP, ZERO, REPLACE, INCREMENT, DECREMENT, INVERT, INCREMENT_WRAP, DECREMENT_WRAP = range(len(STENCIL_OPERATIONS))


@kernel(inline=True)
def has_default_tests(state: DrawState) -> bool:
    """The common case, which has a fast path: depth test "less", depth writes on, and no stencil test."""
    return (state.depth_test == LESS) & state.depth_write & (not state.has_stencil)


@kernel(inline=True)
def test_samples(
    band: Band, state: DrawState, is_default: bool, is_postponed: bool, row: int, covered: Mask, depth: Lanes, id: int
) -> Mask:
    """Test one sample of each pixel of a block, update the buffers, and say which passed."""
    stored = load(band.depth, row)
    if is_default:
        passed = written = covered & (depth < stored)
        if is_postponed:  # In its turn it would have come first, and kept the sample against a later one at its depth.
            passed = written = passed | covered & (depth == stored) & (id < load(band.visibility, row))
    else:
        passed = covered & compare(state.depth_test, depth, stored)
        if state.has_stencil:
            stencil = state.stencil_front if is_front(id) else state.stencil_back
            passes_stencil, updated = test_stencil(stencil, load(band.stencil, row), passed)
            store(band.stencil, row, select(covered, updated, load(band.stencil, row)))
            passed &= passes_stencil
        written = passed & state.depth_write
    store_where(band.depth, row, depth, written)
    store_where(band.visibility, row, id, passed)
    return passed


@kernel(inline=True)
def compare(function: int, new: Lanes, stored: Lanes) -> Mask:
    """Each of the eight functions is a set of the outcomes less, equal and greater."""
    is_less, is_equal = (new < stored) & (function & LESS != 0), (new == stored) & (function & EQUAL != 0)
    return is_less | is_equal | (new > stored) & (function & GREATER != 0)


@kernel(inline=True)
def test_stencil(stencil: StencilState, stored: Lanes, passes_depth: Mask) -> tuple[Mask, Lanes]:
    """Which samples pass, and the new stencil values."""
    passes = compare(stencil.test, broadcast(stencil.ref & stencil.read_mask), stored & stencil.read_mask)
    operation = select(passes, select(passes_depth, stencil.on_pass, stencil.on_depth_fail), stencil.on_fail)
    new = select(operation == ZERO, 0, stored)
    new = select(operation == REPLACE, stencil.ref, new)
    new = select(operation == INCREMENT, min(stored + 1, 255), new)
    new = select(operation == DECREMENT, max(stored - 1, 0), new)
    new = select(operation == INVERT, ~stored, new)
    new = select(operation == INCREMENT_WRAP, stored + 1, new)
    new = select(operation == DECREMENT_WRAP, stored - 1, new)
    return passes, (new & stencil.write_mask) | (stored & ~stencil.write_mask)
