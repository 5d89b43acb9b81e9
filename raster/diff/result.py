"""A comparison's fields, which the text summary and the report read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from raster.scene.profile import Profile
from raster.scene.values import Array

DEFAULT_THRESHOLD = 3  # levels of 255


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """`Comparison` documents these fields, and adds the methods that present them."""

    ok: bool
    mode: str
    counts: Mapping[str, int]
    checked: tuple[str, ...]
    max_error: int
    rmse: float
    psnr: float
    unsharp: float | None
    reference: Array
    observed: Array
    causes: Array
    worst: tuple[Mapping[str, Any], ...]
    passes: tuple[Self, ...] = ()
    flip: float | None = None
    likely_bug: str | None = None
    hint: str | None = None
    profile: Profile | None = None
    driver: str | None = None
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.ok
