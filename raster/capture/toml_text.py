"""Values as TOML text that is easy to read: short numbers, and a line for each row of a matrix."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_WIDTH = 100


def table(header: str, entries: Mapping[str, Any]) -> str:
    lines = (f"{_key(key)} = {_wrapped(value)}" for key, value in entries.items())
    return "\n".join(filter(None, [header, *lines])) + "\n"


def _wrapped(value: Any) -> str:
    text = _value(value)
    if len(text) <= _WIDTH or not text.startswith(("[[", '["')):
        return text
    return "[\n" + "".join(f"  {_value(item)},\n" for item in value) + "]"


def _value(value: Any) -> str:
    if isinstance(value, str):
        escaped = re.sub(r'[\x00-\x1f\x7f"\\]', lambda match: f"\\u{ord(match[0]):04x}", value)
        return f'"{escaped.encode(errors="replace").decode()}"'
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple) or np.ndim(value):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, int | np.integer):
        return str(value)
    return str(np.float32(value))  # the fewest digits that give the same float32


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)
