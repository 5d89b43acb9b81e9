"""The JSON Schema of scene files, generated from `tables`."""

from typing import Any

import msgspec

from raster.formats.scene_file.tables import SceneFile

NULL = {"type": "null"}


def json_schema() -> dict[str, Any]:
    generated = _without_nulls(msgspec.json.schema(SceneFile))
    definitions = generated["$defs"]
    root = definitions.pop(SceneFile.__name__)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, "$defs": definitions}


def _without_nulls(schema: Any) -> Any:
    """TOML has no null. In the tables, None only stands for a key that was left out."""
    if isinstance(schema, list):
        return [_without_nulls(item) for item in schema if item != NULL]
    if not isinstance(schema, dict):
        return schema
    result = {key: _without_nulls(value) for key, value in schema.items() if value is not None}
    if len(result.get("anyOf", ())) == 1:
        return result.pop("anyOf")[0] | result
    return result
