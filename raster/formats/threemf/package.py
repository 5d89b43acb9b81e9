"""The parts of a 3MF package, and the XML of a model part as plain data."""

import io
import zipfile
import zlib
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

import numpy as np

from raster import limits
from raster.errors import RasterError
from raster.formats.parsing.errors import out_of_range, quoted
from raster.scene.values import IDENTITY, Array

NONE = -1  # instead of a property's id or index
USUAL_MODEL = "3D/3dmodel.model"
_BLOCK = 1 << 20
_LARGEST_IMAGE = 1 << 30  # bytes
Attributes = dict[str, str]


class Placement(NamedTuple):
    """An item of the build, or a component of an object. `where` is its part and line."""

    part: str
    object: int
    transform: Array
    where: str


@dataclass
class Object:
    name: str
    property: tuple[int, int]  # the group and the index of what a triangle does not give
    vertices: array = field(default_factory=lambda: array("d"))
    corners: array = field(default_factory=lambda: array("i"))
    properties: array = field(default_factory=lambda: array("i"))  # triangle, group and three indices, where given
    components: list[Placement] = field(default_factory=list)


@dataclass
class Group:
    """Colours, texture coordinates into `texture`, or indices into the group `layers[0]`."""

    rows: list = field(default_factory=list)
    texture: int = NONE
    layers: list[int] = field(default_factory=list)


class Package:
    def __init__(self, data: bytes) -> None:
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
        except (zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
            raise RasterError("not a 3MF file: it is no ZIP archive, or its end is missing") from None
        self._entries = {part_key(entry.filename): entry for entry in self._archive.infolist()}

    def has(self, name: str) -> bool:
        return part_key(name) in self._entries

    def root_model(self) -> str:
        targets = []

        def start(tag: str, attributes: Attributes, line: int) -> None:
            if attributes.get("Type", "").endswith("/3dmodel"):
                targets.append(attributes["Target"])

        if self.has("_rels/.rels"):
            self.parse("_rels/.rels", start)
        return targets[0] if targets else USUAL_MODEL

    def read(self, name: str) -> bytes:
        limits.check(self._entry(name).file_size, _LARGEST_IMAGE, f"bytes in {quoted(name)}")
        return b"".join(self._blocks(name))

    def parse(self, name: str, start: Callable[[str, Attributes, int], None]) -> None:
        """Call `start` with each element's name, attributes and line. The text is never in memory as a whole."""
        parser, tag = expat.ParserCreate(), ""

        def element(name: str, attributes: Attributes) -> None:
            nonlocal tag
            start(tag := name.rpartition(":")[2], attributes, parser.CurrentLineNumber)

        def refuse(*declaration: object) -> None:
            raise RasterError("3MF allows no document type declaration")

        parser.StartElementHandler, parser.StartDoctypeDeclHandler = element, refuse
        self._entry(name)
        try:
            for block in self._blocks(name):
                parser.Parse(block)
            parser.Parse(b"", True)
            return
        except expat.ExpatError as error:
            cause = f"the XML is broken: {expat.ErrorString(error.code)}"
        except KeyError as error:
            cause = f"<{tag}> lacks the attribute {error}"
        except (ValueError, OverflowError, LookupError) as error:
            cause = f"<{tag}> has a wrong value: {str(error)[:120]}"
        except RasterError as error:
            cause = str(error)
        raise RasterError(f"{name.lstrip('/')}:{parser.CurrentLineNumber}: {cause}")

    def _entry(self, name: str) -> zipfile.ZipInfo:
        if not self.has(name):
            raise RasterError(f"the package has no part {quoted(name)}")
        return self._entries[part_key(name)]

    def _blocks(self, name: str) -> Iterator[bytes]:
        try:
            with self._archive.open(self._entry(name)) as file:
                while block := file.read(_BLOCK):
                    yield block
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
            raise RasterError(f"the part {quoted(name)} cannot be unpacked: {str(error)[:120]}") from None


def part_key(name: str) -> str:
    return unquote(name).replace("\\", "/").lstrip("/").lower()


class ModelPart:
    """The resources and the build of one `.model` part. Ids are those within the part."""

    def __init__(self, package: Package, name: str) -> None:
        self.objects: dict[int, Object] = {}
        self.groups: dict[int, Group] = {}
        self.textures: dict[int, Attributes] = {}
        self.build: list[Placement] = []
        self.unread: set[str] = set()
        self._name, self._object, self._group = name, Object("", (NONE, NONE)), Group()
        package.parse(name, self._start)

    def _start(self, tag: str, attributes: Attributes, line: int) -> None:
        if tag == "vertex" and "z" in attributes:
            self._object.vertices.extend((float(attributes["x"]), float(attributes["y"]), float(attributes["z"])))
        elif tag == "triangle":
            self._triangle(attributes)
        elif tag == "vertex" and "slice" not in self.unread:
            raise KeyError("z")
        elif tag == "object":
            default = int(attributes.get("pid", NONE)), int(attributes.get("pindex", 0))
            self._object = self.objects[int(attributes["id"])] = Object(attributes.get("name", ""), default)
        elif tag in ("component", "item"):
            part = next((value for key, value in attributes.items() if key.endswith(":path")), self._name)
            where = f"{self._name.lstrip('/')}:{line}"
            placement = Placement(part, int(attributes["objectid"]), _transform(attributes.get("transform")), where)
            (self.build if tag == "item" else self._object.components).append(placement)
        elif tag in ("basematerials", "colorgroup", "texture2dgroup", "multiproperties"):
            layers = list(map(int, attributes.get("pids", "").split()))
            self._group = self.groups[int(attributes["id"])] = Group([], int(attributes.get("texid", NONE)), layers)
        elif tag in ("base", "color"):
            self._group.rows.append(_color(attributes["displaycolor" if tag == "base" else "color"]))
        elif tag == "tex2coord":
            self._group.rows.append((float(attributes["u"]), float(attributes["v"]), 0, 0))
        elif tag == "multi":
            self._group.rows.append(tuple(map(int, attributes["pindices"].split())))
        elif tag == "texture2d":
            self.textures[int(attributes["id"])] = {"path": attributes["path"], **attributes}
        elif tag in ("beamlattice", "slice", "compositematerials", "booleanshape", "displacementmesh", "levelset"):
            self.unread.add(tag)

    def _triangle(self, attributes: Attributes) -> None:
        own = self._object
        corners, count = (int(attributes["v1"]), int(attributes["v2"]), int(attributes["v3"])), len(own.vertices) // 3
        if min(corners) < 0 or max(corners) >= count:
            wrong = min(corners) if min(corners) < 0 else max(corners)
            raise RasterError(out_of_range("the triangle", "vertex", wrong, count))
        if len(attributes) > 3:
            if "p1" in attributes or "pid" in attributes:
                group, first = int(attributes.get("pid", own.property[0])), int(attributes.get("p1", own.property[1]))
                others = int(attributes.get("p2", first)), int(attributes.get("p3", first))
                own.properties.extend((len(own.corners) // 3, group, first, *others))
            elif "paint_color" in attributes or "slic3rpe:mmu_segmentation" in attributes:
                self.unread.add("a slicer's paint")
        own.corners.extend(corners)


def _transform(text: str | None) -> Array:
    """Twelve numbers, for row vectors."""
    if not text:
        return IDENTITY
    numbers = np.array(list(map(float, text.split())))
    if len(numbers) != 12 or not np.isfinite(numbers).all():
        raise RasterError(f"a transform needs 12 finite numbers, not {quoted(text)}")
    return np.vstack([numbers.reshape(4, 3).T, IDENTITY[3]])


def _color(text: str) -> tuple[int, ...]:
    channels = bytes.fromhex(text.strip().removeprefix("#"))
    if len(channels) not in (3, 4):
        raise RasterError(f"a colour must be #RRGGBB or #RRGGBBAA, not {quoted(text)}")
    return (*channels, 255)[:4]
