"""Display lists. The driver runs a list by itself, so no call would show the state at the draws inside it.

Each list is therefore compiled in pieces, cut before every draw and every nested call. Calling the pieces one by one
draws the same picture, and the context can be read between them.
"""

from collections.abc import Callable
from typing import NamedTuple

from gl_backend import gl
from gl_backend.capture.dispatch import current_context

_FIRST_PIECE = 1 << 20  # far above the names that programs choose for themselves
_NESTING = 64  # OpenGL's limit

Run = Callable[[], object]
Action = Callable[[Run], object]  # It is given a function that runs its piece, and records what that draws.


class _Piece(NamedTuple):
    name: int
    action: Action


class DisplayLists:
    def __init__(self) -> None:
        self.is_compiling = False
        self._lists: dict[tuple[int | None, int], list[_Piece]] = {}
        self._pieces: list[_Piece] = []
        self._name, self._executes, self._piece, self._depth = 0, False, _FIRST_PIECE, 0

    def begin(self, name: int, mode: int) -> None:
        self.is_compiling, self._name, self._executes, self._pieces = True, name, mode != gl.GL_COMPILE, []
        self._open()

    def cut(self, action: Action = lambda run: run()) -> None:
        """End the piece that is being compiled, which `action` is to run, and begin the next."""
        self._close(action)
        self._open()

    def end(self) -> int | None:
        """Finish the list, and give its name if it is to be called now. It also works once the capture is over."""
        self._close(lambda run: run())
        self.is_compiling = False
        gl.glNewList(self._name, gl.GL_COMPILE)
        for piece in self._pieces:
            gl.glCallList(piece.name)
        gl.glEndList()
        self.delete(self._name, 1)
        self._lists[current_context(), self._name] = self._pieces
        return self._name if self._executes else None

    def call(self, name: int) -> bool:
        """Run a list, unless it was compiled before the capture began."""
        pieces = self._lists.get((current_context(), name))
        self._depth += 1
        try:
            for piece in pieces if pieces and self._depth <= _NESTING else ():
                piece.action(lambda name=piece.name: gl.glCallList(name))  # type: ignore[misc]
        finally:
            self._depth -= 1
        return pieces is not None

    def delete(self, first: int, count: int) -> None:
        context = current_context()
        for name in range(first, first + min(count, _FIRST_PIECE)):
            for piece in self._lists.pop((context, name), ()):
                gl.glDeleteLists(piece.name, 1)

    def _open(self) -> None:
        while gl.glIsList(self._piece):
            self._piece += 1
        gl.glNewList(self._piece, gl.GL_COMPILE)

    def _close(self, action: Action) -> None:
        gl.glEndList()
        self._pieces.append(_Piece(self._piece, action))
