"""Profiles as JSON files, which `conform` writes and `compare` reads."""

import dataclasses
import json
from typing import Any

from raster.errors import RasterError, shown
from raster.formats.files import PathLike, as_path, atomic_write, read_bytes
from raster.scene import values
from raster.scene.profile import TIE_RULES, Profile

FORMAT = "rastertwin-profile"
VERSION = 1


def profile_values(profile: Profile) -> dict[str, Any]:
    """The fields as JSON values."""
    fields = dataclasses.asdict(profile)
    return fields | {"sample_positions": profile.sample_positions and [list(each) for each in profile.sample_positions]}


def write_profile(profile: Profile, driver: str | None, path: PathLike) -> None:
    entries = {"format": FORMAT, "version": VERSION, "driver": driver} | profile_values(profile)
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    with atomic_write(path) as file:
        file.write(f"{{\n{lines}\n}}\n".encode())


def stated_profile(name: PathLike | None, subpixel_bits: int | None = None) -> Profile | None:
    """The profile that a file holds, or one with the fill rule of that name. None if nothing is stated."""
    rule_names = {*TIE_RULES, *("-".join(rule.split("-")[::-1]) for rule in TIE_RULES)}
    if name is not None and name not in rule_names and not as_path(name).exists():
        raise RasterError(
            f"{name}: no such file; a profile must be a file from conform, or a fill rule such as top-left"
        )
    profile = None if name is None else Profile(tie_rule=str(name)) if name in rule_names else read_profile(name)
    return profile if subpixel_bits is None else dataclasses.replace(profile or Profile(), subpixel_bits=subpixel_bits)


def read_profile(path: PathLike) -> Profile:
    """Every key is optional. `driver` is only a note."""
    path = as_path(path)
    data = read_bytes(path)
    try:
        entries = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise RasterError(f"{path}: not a profile, which is JSON: {error}") from None
    if not isinstance(entries, dict) or entries.pop("format", FORMAT) != FORMAT or "results" in entries:
        raise RasterError(f"{path}: not a profile; `raster conform --save-profile FILE` writes one")
    if (version := entries.pop("version", VERSION)) != VERSION:
        raise RasterError(f"{path}: its version is {shown(version)}, but only {VERSION} is known; upgrade rastertwin")
    entries.pop("driver", None)
    try:
        for key in entries:
            values.choice("key", key, [field.name for field in dataclasses.fields(Profile)])
        return Profile(**entries)
    except RasterError as error:
        raise RasterError(f"{path}: {error}") from None
