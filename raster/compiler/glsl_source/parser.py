"""From preprocessed text to a syntax tree, by the library lark and `grammar.lark`."""

import functools
from pathlib import Path
from typing import Any, TypeAlias

import lark

from raster.compiler.glsl_source.preprocessor import Preprocessed
from raster.errors import RasterError

Node: TypeAlias = Any  # A lark.Tree: `data` is its rule, and each of its `children` a Node, a token or None.


@functools.cache
def _parser() -> lark.Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", propagate_positions=True)


def parse(source: Preprocessed) -> Node:
    try:
        return _parser().parse(source.text)
    except lark.UnexpectedInput as error:
        token = getattr(error, "token", None)
        found = repr(str(token or getattr(error, "char", ""))[:40])
        problem = "the shader ends too soon" if token is not None and token.type == "$END" else f"unexpected {found}"
        line = max(error.line, 1)
        context = source.text.split("\n")[line - 1].strip()
        hint = "; is a `;` missing before it?" if "SEMICOLON" in getattr(error, "expected", ()) and token else ""
        raise RasterError(f"{source.filename}:{line}: syntax error: {problem} in `{context[:60]}`{hint}") from None


def span(node: Node) -> tuple[int, int]:
    """Where a node or a token starts and ends in the text."""
    place = node if isinstance(node, lark.Token) else node.meta
    return place.start_pos or 0, place.end_pos or 0
