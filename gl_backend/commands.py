"""OpenGL calls as data, so that a frame is recorded once and then replayed."""

from collections.abc import Iterable
from typing import Any

Command = tuple[Any, ...]  # a function, then its arguments
Setting = tuple[Command, ...]  # the calls that set one piece of state, whatever its earlier value


class CommandList:
    """Calls in order, without redundant state changes. The list keeps the objects that it names alive."""

    def __init__(self) -> None:
        self._calls: list[tuple[Any, tuple[Any, ...]]] = []
        self._in_place: dict[str, Setting] = {}

    def add(self, command: Command) -> None:
        self._calls.append((command[0], command[1:]))

    def set(self, settings: Iterable[tuple[str, Setting]]) -> None:
        for what, setting in settings:
            if self._in_place.get(what) != setting:
                self._in_place[what] = setting
                for command in setting:
                    self.add(command)

    def run(self) -> None:
        for function, arguments in self._calls:
            function(*arguments)
