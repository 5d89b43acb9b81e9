"""All cases, from the plainest rule to the rarest."""

import fnmatch
from collections.abc import Iterable

from raster.conformance.case import Case
from raster.conformance.cases import coverage, fragments, geometry, lighting, primitives, samplers, shading
from raster.conformance.probes import PROBES
from raster.errors import RasterError
from raster.scene import values

CASES = (
    *geometry.basics(),
    *coverage.fill_rule(),
    *coverage.watertightness(),
    *geometry.clipping(),
    *shading.interpolation(),
    *fragments.depth(),
    *geometry.culling(),
    *primitives.strips(),
    *primitives.lines_and_points(),
    *shading.textures(),
    *fragments.blending(),
    *fragments.masks(),
    *coverage.multisampling(),
    *samplers.samplers(),
    *lighting.lighting(),
)
# They need no opt-in feature, but a folder that was drawn from an older export has no pictures of them.
NOT_IN_OLDER_EXPORTS = ("line-behind", "line-continuity")


def select(only: str | Iterable[str] | None) -> list[Case]:
    """The probes and cases whose names hold one of the patterns, which may have a shell's wildcards."""
    every = [*PROBES, *CASES]
    if only is None:
        return every
    names, chosen = [case.name for case in every], set()
    for pattern in (only,) if isinstance(only, str) else values.items("only", only, of="patterns"):
        values.instance("each pattern", pattern, str)
        pattern = "fill-rule" if pattern == "top-left" else pattern
        if not (found := fnmatch.filter(names, f"*{pattern}*")):
            groups = dict.fromkeys(name.partition("-")[0] for name in names)
            raise RasterError(f"no case's name holds {pattern!r}; the names begin with {', '.join(groups)}")
        chosen.update(found)
    if not chosen:
        raise RasterError("the list of cases to run is empty")
    return [case for case in every if case.name in chosen]
