"""GLSL's preprocessor: C's, from the library pcpp, with `#version` and `#extension` and without `#include`."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pcpp

from raster import limits
from raster.errors import RasterError, printable

_VERSIONS = (110, 120, 130, 140, 150, 330, 400, 410, 420, 430, 440, 450, 460)
_ES_VERSIONS = (100, 300, 310, 320)
# Extensions that add nothing to what GLSL 3.30 has.
_EXTENSIONS_BY_ES = {
    False: (
        *("ARB_draw_instanced", "ARB_explicit_attrib_location", "ARB_explicit_uniform_location"),
        *("ARB_separate_shader_objects", "ARB_shader_bit_encoding", "ARB_shader_texture_lod"),
        "ARB_uniform_buffer_object",
    ),
    True: ("OES_standard_derivatives", "EXT_shader_texture_lod"),
}
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_VERSION = re.compile(r"\s*#[ \t]*version[ \t]+([0-9]{1,9})[ \t]*(es|core|compatibility)?[ \t]*$", re.MULTILINE)
_WORK_PER_CHARACTER = 2  # tokens that macros may expand to, for each character that a shader may have


class Preprocessed(NamedTuple):
    """original: with plain line ends. text: without directives, macros or comments, on the same lines.

    macros: the name of each that is defined anywhere, by the shader or by its `constants`.
    """

    filename: str
    original: str
    text: str
    version: int
    is_es: bool
    constants: Mapping[str, str]
    macros: tuple[str, ...]


def preprocess(source: str, filename: str, constants: Mapping[str, float]) -> Preprocessed:
    original = re.sub(r"\r\n?", "\n", source.removeprefix("\ufeff").rstrip("\0"))
    if found := re.search(r"[^\t-\r -~]", _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), original)):
        line = found.string.count("\n", 0, found.start()) + 1
        raise RasterError(f"{filename}:{line}: GLSL has no character {printable(found[0])!r}")
    declared = _VERSION.match(_COMMENT.sub(" ", original))
    version, profile = (int(declared[1]), declared[2]) if declared else (110, None)
    is_es = profile == "es" or version == 100
    processor = _Processor(filename, version, is_es, declared is not None)
    predefined = {"__VERSION__": version, "__FILE__": 0} | {f"GL_{name}": 1 for name in _EXTENSIONS_BY_ES[is_es]}
    predefined |= {"GL_ES": 1} if is_es else {f"GL_{profile or 'core'}_profile": 1} if version >= 150 else {}
    predefined |= {"GL_FRAGMENT_PRECISION_HIGH": 1} if is_es or version >= 130 else {}
    texts = {name: str(value).lower() for name, value in constants.items()}
    for name, value in (predefined | texts).items():
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise RasterError(f"{filename}: the constant {printable(name)!r} is not a valid name for a macro")
        processor.define(f"{name} {value}")
    text = processor.run(original)
    return Preprocessed(filename, original, text, version, is_es, texts, (*texts, *processor.defined))


def _shift_left(operands: Any) -> None:
    """pcpp shifts before it truncates to 64 bits, which for a large count takes all memory."""
    if int(operands[3]) >= 64:
        raise OverflowError("a shift by 64 or more")
    operands[0] = operands[1] << operands[3]


class _Processor(pcpp.Preprocessor):
    def __init__(self, filename: str, version: int, is_es: bool, has_version: bool) -> None:
        super().__init__()
        self.macros.clear()
        self.expand_filemacro = self.expand_countermacro = self.auto_pragma_once_enabled = False
        for production in self.evaluator.parser.productions:
            if "CPP_LSHIFT" in production.str:
                production.callable = _shift_left
        self.defined: dict[str, None] = {}
        self._filename, self._version, self._is_es, self._expects_version = filename, version, is_es, has_version
        self._line, self._work, self._is_renumbered = 1, 0, False

    def run(self, source: str) -> str:
        parts: list[str] = []
        line, end = 1, -1
        try:
            self.parse(source + "\n")
            while token := self.token():
                if token.value.strip():
                    # Tokens that were not neighbours in the source must not join, as in `-NEGATIVE`.
                    gap = "\n" * (token.lineno - line) or ("" if token.lexpos == end else " ")
                    parts += gap, token.value
                    line, end = max(line, token.lineno), token.lexpos + len(token.value)
        except (IndexError, AttributeError, TypeError, ValueError, AssertionError, KeyError):
            raise self._error("this directive is malformed") from None  # pcpp does not check for all that it reads.
        return "".join(parts)

    def _error(self, message: str, line: int | None = None) -> RasterError:
        return RasterError(f"{self._filename}:{line or self._line}: {printable(message)[:200]}")

    def on_error(self, file: str, line: int, msg: str) -> None:
        raise self._error(msg[:1].lower() + msg[1:], line)

    def on_directive_handle(self, directive: Any, toks: list[Any], ifpassthru: bool, precedingtoks: Any) -> bool:
        self._line = directive.lineno
        if directive.value == "define" and toks:
            self.defined[toks[0].value] = None
        if directive.value == "pragma":  # None changes a result.
            raise pcpp.OutputDirective(pcpp.Action.IgnoreAndRemove)
        return True

    def on_directive_unknown(self, directive: Any, toks: list[Any], ifpassthru: bool, precedingtoks: Any) -> bool:
        name, text = directive.value, "".join(token.value for token in toks).strip()
        if name == "version":
            if not self._expects_version:
                raise self._error("#version must come first, as in `#version 330 core`")
            if self._version not in (_ES_VERSIONS if self._is_es else _VERSIONS):
                raise self._error(f"there is no GLSL version {text}")
            self._expects_version = False
        elif name == "extension":
            extension, _, behaviour = (part.strip() for part in text.partition(":"))
            if behaviour == "require" and extension.removeprefix("GL_") not in _EXTENSIONS_BY_ES[self._is_es]:
                raise self._error(f"the extension {extension} is not supported")
        elif name == "line":  # Messages go on giving the file's own lines.
            self._is_renumbered = True
        else:
            raise self._error(f"#error {text}" if name == "error" else f"GLSL has no directive #{name}")
        return True

    def include(self, tokens: Any, original_line: Any) -> None:
        raise self._error("#include is not supported: put the text in its place")

    def expand_macros(self, tokens: list[Any], expanding_from: list[str] | None = None) -> Any:
        if self._is_renumbered and (used := [token for token in tokens if token.value == "__LINE__"]):
            raise self._error("__LINE__ after #line is not supported", used[0].lineno)
        self._work += len(tokens) + len(expanding_from or ())
        if self._work > _WORK_PER_CHARACTER * limits.SHADER_SOURCE:
            raise self._error("the macros expand to too much text", self.linemacro)
        return super().expand_macros(tokens, expanding_from or [])
