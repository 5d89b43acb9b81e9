"""The images that are embedded in an FBX file. Assimp's Python binding gives their names, but not their bytes."""

import base64
import contextlib
import re
import struct
from collections.abc import Iterator

from raster.formats.files import case_folded

_BINARY = b"Kaydara FBX Binary"
_FIRST_RECORD = 27
_NAME_KEYS = (b"RelativeFilename", b"Filename", b"FileName")
_TEXT_VIDEO = re.compile(rb"^\s*Video:", re.MULTILINE)
_TEXT_NAME = re.compile(rb'^\s*(?:%s):\s*"([^"]*)"' % b"|".join(_NAME_KEYS), re.MULTILINE)
_TEXT_CONTENT = re.compile(rb'^\s*Content:[\s,]*((?:"[^"]*"[\s,]*)+)', re.MULTILINE)
_TEXT_END = re.compile(rb"^\s*}", re.MULTILINE)

_Video = tuple[list[bytes], bytes | memoryview]  # the names of an image's file, and its contents


class EmbeddedImages:
    """The contents of the file's `Video` objects. A file of another format, or a damaged part, has none."""

    def __init__(self, data: bytes) -> None:
        self._contents: dict[str, bytes | memoryview] = {}
        with contextlib.suppress(struct.error, ValueError):
            for names, content in _binary_videos(memoryview(data)) if data.startswith(_BINARY) else _text_videos(data):
                for name in names if len(content) else ():
                    for key in _keys(name.decode(errors="replace")):
                        self._contents.setdefault(key, content)

    def get(self, name: str) -> bytes | memoryview | None:
        return next((self._contents[key] for key in _keys(name) if key in self._contents), None)


def _keys(name: str) -> tuple[str, str]:
    """The whole path, and then its last part."""
    path = case_folded(name).replace("\\", "/")
    return path, path.rpartition("/")[2]


def _binary_videos(data: memoryview) -> Iterator[_Video]:
    (version,) = struct.unpack_from("<I", data, _FIRST_RECORD - 4)
    header = struct.Struct("<QQQB" if version >= 7500 else "<IIIB")

    def records(start: int, stop: int) -> Iterator[tuple[bytes, memoryview, tuple[int, int]]]:
        """Each record's name, its properties, and the span of its children."""
        while start + header.size <= stop:
            end, _, property_bytes, name_bytes = header.unpack_from(data, start)
            name, properties = start + header.size, start + header.size + name_bytes
            children = properties + property_bytes
            if not children <= end <= stop:  # An empty record ends a list.
                return
            yield bytes(data[name:properties]), data[properties:children], (children, end)
            start = end

    for section, _, objects in records(_FIRST_RECORD, len(data)):
        for kind, _, span in records(*objects) if section == b"Objects" else ():
            if kind == b"Video":  # Text and raw bytes both follow a type letter and a 32-bit length.
                fields = {key: value[5:] for key, value, _ in records(*span)}
                yield [bytes(fields[key]) for key in _NAME_KEYS if key in fields], fields.get(b"Content", b"")


def _text_videos(data: bytes) -> Iterator[_Video]:
    for video in _TEXT_VIDEO.split(data)[1:]:
        if content := _TEXT_CONTENT.search(video):
            end = _TEXT_END.search(video, content.end() - 1)
            pieces = re.findall(rb'"([^"]*)"', content[1])
            yield _TEXT_NAME.findall(video[: end and end.start()]), b"".join(map(base64.b64decode, pieces))
