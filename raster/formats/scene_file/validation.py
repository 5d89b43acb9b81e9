"""From a file's bytes to checked tables, with messages that name the key that is wrong."""

import contextlib
import re
import tomllib
import types
import typing
from collections.abc import Iterator
from typing import Annotated, Any

import msgspec

from raster import limits
from raster.errors import RasterError, shown
from raster.formats.scene_file.encodings import NOT_UTF8, decode_scene, is_unicode
from raster.formats.scene_file.tables import VERSION, SceneFile
from raster.scene import values

_NOUNS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", list: "a list", dict: "a table"}


class LocatedError(RasterError):
    """An error whose message begins with the key that it is about."""


@contextlib.contextmanager
def at(where: str) -> Iterator[None]:
    """Errors within the block are about the key `where`, unless they have named one already."""
    try:
        yield
    except RasterError as error:
        if type(error) is not RasterError or not where:
            raise
        raise LocatedError(f"{where}: {error}") from None


def below(where: str, key: str) -> str:
    """The dotted name of a key in the table at `where`."""
    key = key if re.fullmatch(r"[\w-]+", key) else shown(key)
    return f"{where}.{key}" if where else key


def given(table: msgspec.Struct, *, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """The keys that the file sets. The others keep the defaults of the value that is made from the table."""
    entries = zip(table.__struct_encode_fields__, msgspec.structs.astuple(table), strict=True)
    return {key: value for key, value in entries if value is not None and key not in without}


def the_one_of(options: dict[str, Any], *keys: str) -> str:
    """Which of some keys that exclude each other is set."""
    present = [key for key in keys if key in options]
    if len(present) != 1:
        found = f", not both {present[0]} and {present[1]}" if present else ""
        raise RasterError(f"give one of {', '.join(keys[:-1])} and {keys[-1]}{found}")
    return present[0]


def read_tables(data: bytes) -> SceneFile:
    document = _parse(decode_scene(data), is_unicode(data))
    version = document.get("version", 1)
    if type(version) is int and version > VERSION:
        raise RasterError(f"the file has version {version}, but this release reads up to {VERSION}; upgrade rastertwin")
    values.integer("version", version, 1, VERSION)
    _check_nesting(document)
    try:
        return msgspec.convert(document, SceneFile)
    except msgspec.ValidationError as error:
        _locate_error(document, SceneFile, "")
        raise RasterError(str(error)) from None


def _parse(text: str, was_unicode: bool) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise RasterError(f"the tables are nested deeper than the limit of {limits.NESTING}") from None
    except ValueError as error:
        raise RasterError(f"not valid TOML: {error}{_syntax_hint(text, str(error), was_unicode)}") from None


def _syntax_hint(text: str, complaint: str, was_unicode: bool) -> str:
    """A hint for common mistakes: a legacy encoding, a Windows path, and characters pasted from a word processor."""
    number = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if not was_unicode and re.search(r"[^\0-\x7f]\\", line):  # The backslash is half of a Chinese or Japanese letter.
        return f"; {NOT_UTF8}"
    if "\\" in line:
        return "; write a path with / or in 'single quotes'"
    if re.search("[\u2018\u2019\u201c\u201d\u00a0]", line):
        return "; the line has a curly quote or a no-break space"
    return ""


def _check_nesting(document: dict[str, Any]) -> None:
    """Dotted headers nest tables without any recursion in the parser. Each level of nodes is a list and a table."""
    level: list[Any] = [document]
    for _ in range(2 * limits.NESTING + 16):
        items = (item for outer in level for item in (outer.values() if isinstance(outer, dict) else outer))
        level = [item for item in items if isinstance(item, dict | list)]
    if level:
        raise RasterError(f"the tables are nested deeper than the limit of {limits.NESTING}")


def _locate_error(value: Any, kind: Any, where: str) -> None:
    """Raise the error for the innermost part of `value` that is not of its kind.

    msgspec's own message leaves out the names of definitions, and suggests nothing.
    """
    try:
        msgspec.convert(value, kind)
    except msgspec.ValidationError:
        choices = _choices(kind)
        alike = [choice for choice in choices if _toml_type(choice) is type(value)]
        if isinstance(value, dict) and alike:
            _locate_error_in_table(value, alike, where)
        if isinstance(value, list) and alike:
            _locate_error_in_list(value, alike[0], where)
        wanted = " or ".join(dict.fromkeys(_NOUNS[_toml_type(choice)] for choice in choices))
        hint = f"; write [[{where}]] with double brackets" if isinstance(value, dict) and wanted == "a list" else ""
        raise RasterError(f"{where} must be {wanted}, not {shown(value)}{hint}") from None


def _locate_error_in_table(table: dict[str, Any], kinds: list[Any], where: str) -> None:
    if typing.get_origin(kinds[0]) is dict:
        for key, value in table.items():
            _locate_error(value, typing.get_args(kinds[0])[1], below(where, key))
        return
    with at(where):
        kind = _tagged_kind(table, kinds)
        fields = {field.encode_name: field for field in msgspec.structs.fields(kind)}
        keys = [key for key in table if key != kind.__struct_config__.tag_field]
        for key in keys:
            if key not in fields:
                raise RasterError(f"unknown key {shown(key)}; {_key_hint(key, fields, where)}")
        for key, field in fields.items():
            if field.required and key not in table:
                raise RasterError(f"the key {key!r} is missing")
    for key in keys:
        _locate_error(table[key], fields[key].type, below(where, key))


def _key_hint(key: str, valid: dict[str, Any], where: str) -> str:
    if where and key in SceneFile.__struct_fields__ and not values.suggestion(key, valid).startswith("did"):
        return "if it is meant for the scene, it belongs above the file's first [table]"
    return values.suggestion(key, valid)


def _tagged_kind(table: dict[str, Any], kinds: list[Any]) -> Any:
    """Of several kinds of table, the one that the `type` key names."""
    tag = kinds[0].__struct_config__.tag_field
    if tag is None:
        return kinds[0]
    by_name = {kind.__struct_config__.tag: kind for kind in kinds}
    if tag not in table:
        raise RasterError(f"the key {tag!r} is missing; valid: {', '.join(by_name)}")
    return by_name[values.choice(tag, table[tag], by_name)]


def _locate_error_in_list(items: list[Any], kind: Any, where: str) -> None:
    item_kinds = typing.get_args(kind)
    if typing.get_origin(kind) is tuple and len(items) != len(item_kinds):
        raise RasterError(f"{where} must have {len(item_kinds)} entries, not {len(items):,}: {shown(items)}")
    for index, item in enumerate(items):
        _locate_error(item, item_kinds[0], f"{where}[{index}]")


def _choices(kind: Any) -> list[Any]:
    """The members of a union, without annotations and without None."""
    if typing.get_origin(kind) is Annotated:
        return _choices(typing.get_args(kind)[0])
    if typing.get_origin(kind) in (typing.Union, types.UnionType):
        return [choice for member in typing.get_args(kind) for choice in _choices(member)]
    return [] if kind is type(None) else [kind]


def _toml_type(kind: Any) -> type:
    origin = typing.get_origin(kind) or kind
    return list if origin is tuple else dict if issubclass(origin, msgspec.Struct) else origin
