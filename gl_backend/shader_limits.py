"""What a program needs of the driver. Some drivers link a program that exceeds their limits, so we count ourselves."""

from gl_backend.driver import Driver
from gl_backend.programs import Variant
from raster.compiler.program import Program

_SURFACE_SIZES = (3, 3, 2, 1)  # of SURFACE_MEMBERS in glsl/shared.glsl
_WORD = 4  # bytes


def fits_geometry_output(program: Program, variant: Variant, driver: Driver) -> bool:
    """Each output counts as a whole vec4 here, since a driver need not pack them."""
    outputs = len(_geometry_outputs(program, variant))
    return not variant.expanded or 4 * outputs * variant.geometry_vertices <= driver.max_geometry_output


def check_limits(program: Program, variant: Variant, driver: Driver) -> None:
    """Refuse a program that the driver does not promise to run."""
    is_flagged = variant.line_by_line or (variant.corners == 3 and variant.as_points and not variant.expanded)
    varyings = sum(_varying_sizes(program, variant)) + is_flagged
    limit = driver.max_geometry_input if variant.expanded else driver.max_varying_components
    driver.require("a number of varying components", varyings, min(limit, driver.max_varying_components))
    if variant.expanded:
        output = sum(_geometry_outputs(program, variant)) * variant.geometry_vertices
        driver.require("a geometry shader's output components", output, driver.max_geometry_output)
    units = {lookup.sampler.unit for lookup in program.lookups}
    driver.require("a fragment shader's textures", len(units), driver.max_fragment_textures)
    if program.plain_uniforms is None:
        driver.require("a uniform block's bytes", program.uniform_words * _WORD, driver.max_uniform_block_bytes)


def _varying_sizes(program: Program, variant: Variant) -> list[int]:
    return [len(varying.components) for varying in program.varyings] + list(_SURFACE_SIZES) * variant.surface


def _geometry_outputs(program: Program, variant: Variant) -> list[int]:
    """The position, the varyings, and the ends of a line without multisampling."""
    return [4, *_varying_sizes(program, variant)] + [4] * (not variant.as_points and not variant.multisampled)
