"""LZF, the compression of PCD files: runs of literal bytes, and copies of earlier output."""

from raster.runtime.optional import kernel
from raster.scene.values import Array


@kernel
def decompress(source: Array, target: Array) -> int:
    """Fill `target` exactly. Returns -1, or the offset in `source` of the first command that does not fit."""
    at, filled = 0, 0
    while at < len(source):
        command, control = at, int(source[at])
        length = control >> 5
        if length == 0:
            length, at = control + 1, at + control + 2
            if at > len(source) or filled + length > len(target):
                return command
            for step in range(length):
                target[filled + step] = source[command + 1 + step]
        else:
            at += 3 if length == 7 else 2
            if at > len(source):
                return command
            length += 2 + (int(source[command + 1]) if length == 7 else 0)
            distance = ((control & 31) << 8) + int(source[at - 1]) + 1
            if distance > filled or filled + length > len(target):
                return command
            for step in range(length):
                target[filled + step] = target[filled + step - distance]
        filled += length
    return -1 if filled == len(target) else at
