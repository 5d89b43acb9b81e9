"""What the tests of mesh files measure, worked out from the nodes with plain NumPy."""

import numpy as np

from raster.geometry.primitives import assemble


def world(node):
    """(P, corners, 3): the node's primitives in world space."""
    return (node.mesh.positions.astype(float) @ node.transform[:3, :3].T + node.transform[:3, 3])[assemble(node.mesh)]


def primitives(nodes, corners=3):
    found = [points for points in map(world, nodes) if points.shape[1] == corners]
    return np.concatenate([np.empty((0, corners, 3)), *found])


def area_vectors(nodes):
    triangles = primitives(nodes)
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def area(nodes):
    return np.linalg.norm(area_vectors(nodes), axis=1).sum()


def counts(nodes):
    """Of triangles, lines and points."""
    return tuple(len(primitives(nodes, corners)) for corners in (3, 2, 1))


def bounds(nodes):
    points = np.concatenate([world(node).reshape(-1, 3) for node in nodes])
    return np.array([points.min(axis=0), points.max(axis=0)])


def at_corners(node, attribute):
    """(P, corners, width): an attribute at the corners of each primitive."""
    return getattr(node.mesh, attribute)[assemble(node.mesh)]
