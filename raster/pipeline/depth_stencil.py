"""The stencil test and the depth test (OpenGL 3.3, sections 4.1.4 and 4.1.5)."""

from raster.pipeline.records import Band, Record
from raster.pipeline.visibility import is_front
from raster.runtime.jit import kernel
from raster.runtime.lanes import Lanes, Mask, load, maximum, minimum, select, spread, store
from raster.scene.state import COMPARISONS, STENCIL_OPERATIONS

LESS, EQUAL, GREATER = (COMPARISONS.index(name) for name in ("less", "equal", "greater"))
KEEP, ZERO, REPLACE, INCREMENT, DECREMENT, INVERT, INCREMENT_WRAP, DECREMENT_WRAP = range(len(STENCIL_OPERATIONS))


@kernel(inline=True)
def is_usual(state: Record) -> bool:
    """OpenGL's usual tests: the nearer sample wins and leaves its depth."""
    return (state.depth_test == LESS) & state.depth_write & (not state.has_stencil)


@kernel(inline=True)
def test_samples(band: Band, state: Record, usual: bool, row: int, covered: Mask, depth: Lanes, owner: int) -> Mask:
    """Test one sample of each pixel of a block, update the buffers, and say which passed."""
    stored = load(band.depth, row)
    if usual:
        passed = written = covered & (depth < stored)
    else:
        passed = covered & compare(state.depth_test, depth, stored)
        if state.has_stencil:
            stencil = state.stencil_front if is_front(owner) else state.stencil_back
            passes_stencil, updated = test_stencil(stencil, load(band.stencil, row), passed)
            store(band.stencil, row, select(covered, updated, load(band.stencil, row)))
            passed &= passes_stencil
        written = passed & state.depth_write
    store(band.depth, row, select(written, depth, stored))
    store(band.owners, row, select(passed, owner, load(band.owners, row)))
    return passed


@kernel(inline=True)
def compare(function: int, new: Lanes, stored: Lanes) -> Mask:
    """Each of the eight functions is a set of the outcomes less, equal and greater."""
    is_less, is_equal = (new < stored) & (function & LESS != 0), (new == stored) & (function & EQUAL != 0)
    return is_less | is_equal | (new > stored) & (function & GREATER != 0)


@kernel(inline=True)
def test_stencil(stencil: Record, stored: Lanes, passes_depth: Mask) -> tuple[Mask, Lanes]:
    """Which samples pass, and the values that they all leave behind."""
    passes = compare(stencil.test, spread(stencil.ref & stencil.read_mask), stored & stencil.read_mask)
    operation = select(passes, select(passes_depth, stencil.on_pass, stencil.on_depth_fail), stencil.on_fail)
    new = select(operation == ZERO, 0, stored)
    new = select(operation == REPLACE, stencil.ref, new)
    new = select(operation == INCREMENT, minimum(stored + 1, 255), new)
    new = select(operation == DECREMENT, maximum(stored - 1, 0), new)
    new = select(operation == INVERT, ~stored, new)
    new = select(operation == INCREMENT_WRAP, stored + 1, new)
    new = select(operation == DECREMENT_WRAP, stored - 1, new)
    return passes, (new & stencil.write_mask) | (stored & ~stencil.write_mask)
