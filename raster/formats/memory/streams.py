"""Files that come without a name, such as standard input: their format is recognised from their first bytes."""

import contextlib
import io
import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from raster.errors import RasterError
from raster.formats.files import as_path, in_memory, read_bytes
from raster.formats.parsing.text import decode_text
from raster.scene import values

_MAGIC = {b"glTF": ".glb", b"LASF": ".las", b"PK\x03\x04": ".3mf", b"Kaydara FBX": ".fbx", b"; FBX": ".fbx"}
_NUMBER = r"[-+]?\.?\d[\d.eE+-]*"
_PATTERNS = (
    (r"\A\s*ply\b", ".ply"),
    (r"\A(\s|#.*)*+(ST)?[CN]{0,2}4?n?OFF", ".off"),
    (r"\A\s*# vtk DataFile|<VTKFile", ".vtk"),
    (r"<COLLADA", ".dae"),
    (r"^\s*FIELDS\s", ".pcd"),
    (r"\A\s*\{", ".gltf"),
    (r"\A\s*solid\b", ".stl"),
    (r"^[ \t]*(v\s+[-+.\d]|mtllib\s)", ".obj"),
    (r"^[ \t]*(\[\[?[\w.]+\]|[\w.]+[ \t]*=)", ".toml"),
    (rf"^[ \t]*{_NUMBER}([ \t]+{_NUMBER}){{8}}(([ \t]+{_NUMBER}){{3}})?[ \t]*$", ".raw"),
    (rf"^[ \t]*{_NUMBER}([ \t,;]+{_NUMBER}){{2}}", ".xyz"),
)
_LOOKED_AT = 1 << 16  # bytes


def is_stream(source: object) -> bool:
    return isinstance(source, bytes | bytearray | memoryview) or callable(getattr(source, "read", None))


@contextlib.contextmanager
def as_file(source: Any, format: str | None, extensions: Collection[str]) -> Iterator[Path]:
    """A path with the right extension, which within the block reads as the source: a path, a file object or bytes.

    An open file's name gives its format and the folder of its side files. Without a name, that is the current folder.
    """
    extension = None
    if format is not None:
        values.instance("input_format", format, str)
        extension = "." + values.choice("input format", format.lower().lstrip("."), [one[1:] for one in extensions])
    if not is_stream(source):
        path = as_path(source)
        if extension in (None, path.suffix.lower()):
            yield path
            return
        data = read_bytes(path)
    else:
        name = getattr(source, "name", None)
        path = Path(name if isinstance(name, str | os.PathLike) and Path(name).name else "<stream>")
        data = _contents(source, path)
    if extension is None and path.suffix.lower() in extensions:
        extension = path.suffix.lower()
    extension = extension or _recognised(data, path)
    path = path if path.suffix.lower() == extension else path.with_name(path.name + extension)
    with in_memory(path, data):
        yield path


def _contents(source: Any, path: Path) -> bytes:
    try:
        data = source.read() if hasattr(source, "read") else source
    except UnicodeDecodeError:
        raise RasterError(f"{path}: the file must be opened in binary mode, 'rb'") from None
    except (OSError, ValueError) as error:
        raise RasterError(f"{path}: cannot be read: {error}") from None
    data = data.encode("utf-8", "replace") if isinstance(data, str) else bytes(data or b"")
    if not data:
        hint = "; if it was just written, seek(0) first" if isinstance(source, io.BytesIO | io.StringIO) else ""
        raise RasterError(f"{path}: there is nothing to read{hint}")
    return data


def _recognised(data: bytes, path: Path) -> str:
    if len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        return ".stl"
    if found := next((extension for magic, extension in _MAGIC.items() if data.startswith(magic)), None):
        return found
    if data.startswith(b"MM") and int.from_bytes(data[2:6], "little") == len(data):
        return ".3ds"
    with contextlib.suppress(RasterError):
        text = re.sub(r"\n\s*\n", "\n", decode_text(data[:_LOOKED_AT]).replace("\xef\xbb\xbf", "", 1))
        if found := next((one for pattern, one in _PATTERNS if re.search(pattern, text, re.MULTILINE)), None):
            return found
    raise RasterError(f"{path}: the format is not recognised; name it with --input-format, or input_format in Python")
