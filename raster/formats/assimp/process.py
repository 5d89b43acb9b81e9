"""A script that reads the file named on its command line with Assimp, and writes plain data to its output."""

import os
import pickle
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np


def _mesh(mesh: Any) -> dict[str, Any] | None:
    """None for a mesh of lines or points."""
    if not mesh.num_faces or len(mesh.indices) != 3 * mesh.num_faces:
        return None

    def rows(buffer: Any) -> Any:
        return None if buffer is None else np.array(buffer).reshape(mesh.num_vertices, -1)

    return {
        "positions": rows(mesh.vertices),
        "indices": np.array(mesh.indices),
        "normals": rows(mesh.normals),
        "uvs": rows(mesh.texcoords[0]) if mesh.texcoords else None,
        "colors": rows(mesh.colors[0]) if mesh.colors else None,
        "material": mesh.material_index,
    }


def _placements(node: Any, parent: Any) -> Iterator[tuple[int, Any, str]]:
    world = parent @ np.array(node.transformation)
    yield from ((index, world, node.name) for index in node.mesh_indices or ())
    for child in node.children:
        yield from _placements(child, world)


def main(path: str) -> None:
    import assimp_py as assimp

    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # Whatever the library prints must not mix with the result.
        steps = assimp.Process_Triangulate | assimp.Process_SortByPType | assimp.Process_JoinIdenticalVertices
        steps |= assimp.Process_ValidateDataStructure | assimp.Process_GenUVCoords | assimp.Process_TransformUVCoords
        scene = assimp.import_file(path, steps)
        placements = list(_placements(scene.root_node, np.eye(4)))
        pickle.dump(([_mesh(mesh) for mesh in scene.meshes], scene.materials, placements), output)


if __name__ == "__main__":
    main(sys.argv[1])
