"""A script that reads the LAS or LAZ file named on its command line with laspy, and writes its columns by name."""

import pickle
import sys

import numpy as np

_CHUNK = 1 << 20  # points; a damaged LAZ file ends long before the count that it promises


def main() -> None:
    import laspy

    names, pieces = ["x", "y", "z", "intensity", "classification"], []
    try:
        with laspy.open(sys.argv[1], read_evlrs=False, laz_backend=laspy.LazBackend.Lazrs) as file:
            names += ("red", "green", "blue") if "red" in file.header.point_format.dimension_names else ()
            for chunk in file.chunk_iterator(_CHUNK):
                pieces.append({name: np.array(chunk[name]) for name in names})
    except BaseException as error:  # A panic in the Rust decompressor is no `Exception`.
        done = sum(len(piece["x"]) for piece in pieces)
        sys.exit(f"it is damaged after point {done:,}: {' '.join(str(error).split())}")
    columns = {name: np.concatenate([piece.pop(name) for piece in pieces] or [np.empty(0)]) for name in names}
    pickle.dump(columns, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    main()
