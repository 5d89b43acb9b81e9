"""`manifest.json`, which lists a batch's results. It holds no date or timing, so equal runs give equal bytes."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from raster.batch import records
from raster.batch.inputs import Input
from raster.batch.job import Job
from raster.errors import RasterError
from raster.formats.files import atomic_write, read_bytes

NAME = "manifest.json"
FORMAT = "rastertwin batch"
VERSION = 1


def read_header(path: Path) -> dict[str, Any]:
    """The top level of an earlier run's manifest; nothing if it is missing or damaged. A foreign file is refused."""
    if not os.path.exists(path):
        return {}
    try:
        header = json.loads(read_bytes(path), object_hook=lambda table: None if "camera" in table else table)
    except (ValueError, RecursionError):
        return {}
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise RasterError(f"{path}: this is not a batch's manifest, and would be replaced; choose another folder")
    if header.get("version") != VERSION:
        raise RasterError(
            f"{path}: the manifest has version {header.get('version')}, but this rastertwin reads up to version "
            f"{VERSION}; upgrade it, or choose another folder"
        )
    return header


def write_manifest(job: Job, inputs: Sequence[Input], errors: Mapping[Input, str], sheets: list[str]) -> None:
    """Written piece by piece from the views' records, so that it is never in memory as a whole."""
    header = {
        "format": FORMAT,
        "version": VERSION,
        "options": job.options.described(),
        "contact_sheets": sheets,
    }
    with atomic_write(job.folder / NAME) as file:
        file.write(f'{{\n{_members(header, "  ")},\n  "inputs": ['.encode())
        for index, input in enumerate(inputs):
            file.write(b",\n" if index else b"\n")
            file.writelines(piece.encode() for piece in _entry(job, input, errors.get(input)))
        file.write(b"\n  ]\n}\n")


def _entry(job: Job, input: Input, error: str | None) -> Iterator[str]:
    indent = " " * 6
    head = {"source": input.source, "name": input.name, "error": error}
    yield f'    {{\n{_members(head, indent)},\n{indent}"views": ['
    warnings: dict[str, None] = {}
    for view in range(job.options.views if error is None else 0):
        path = records.record_path(job, input.name, view)
        if (record := records.read_record(path)) is None:
            raise RasterError(f"{path}: the file went missing while the batch ran; run it again")
        warnings |= dict.fromkeys(record["warnings"])
        folder = input.name[: input.name.rfind("/") + 1]
        listed = {"camera": folder + path.name, "files": [folder + name for name in record["files"]]}
        yield f"{',' if view else ''}\n{indent}  {json.dumps(listed)}"
    yield f"\n{indent}]," if error is None else "],"
    yield f"\n{_members({'warnings': list(warnings)}, indent)}\n    }}"


def _members(table: Mapping[str, Any], indent: str) -> str:
    return ",\n".join(f'{indent}"{key}": {json.dumps(value)}' for key, value in table.items())
