"""A scene as the CPU pipeline gets it, and the same scene with other states."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from raster.planning.passes import Passes
from raster.planning.resolve import resolve_nodes
from raster.scene import values
from raster.scene.frame import Frame
from raster.scene.scene import Scene, replace_unchecked
from raster.scene.values import Array


def resolve_scene(scene: Scene, render: Callable[[Scene, str], Frame]) -> tuple[Scene, Array]:
    """The scene with one node for each draw, and each draw's object id. `render` draws its passes."""
    values.instance("scene", scene, Scene)
    resolved, origins = resolve_nodes(scene)
    return Passes().resolve(resolved, render), np.arange(len(resolved.nodes)) if origins is None else origins


def with_states(resolved: Scene, **changes: Any) -> Scene:
    """The same draws with some fields of every state changed. Vertices and primitives keep their numbers."""
    states = {state: dataclasses.replace(state, **changes) for state in {node.state for node in resolved.nodes}}
    nodes = [replace_unchecked(node, state=states[node.state]) for node in resolved.nodes]
    return dataclasses.replace(resolved, nodes=nodes)
