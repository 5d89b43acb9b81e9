"""A script that reads the file named on its command line with VTK, and writes its surface as plain data."""

import os
import pickle
import re
import sys
from importlib import import_module
from typing import Any

import numpy as np


def _vtk(name: str) -> Any:
    return import_module(f"vtkmodules.{name}")


def _surface(path: str) -> Any:
    """The file's polygons, or the outer faces of its cells. VTK reports a broken file in a log, and goes on."""
    core = _vtk("vtkCommonCore")
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    core.vtkOutputWindow.SetInstance(log := core.vtkStringOutputWindow())
    with open(path, "rb") as file:
        is_xml = b"<VTKFile" in file.read(4096)
    reader = _vtk("vtkIOXML").vtkXMLGenericDataObjectReader() if is_xml else _vtk("vtkIOLegacy").vtkDataSetReader()
    if not is_xml:
        reader.ReadAllScalarsOn()
        reader.ReadAllColorScalarsOn()
    reader.SetFileName(path)
    reader.Update()
    data = reader.GetOutputDataObject(0)
    if log.GetOutput().strip() or data is None or not data.IsA("vtkDataSet"):
        first = re.split(r"(?m)^(?:ERROR|Warning|Generic Warning): In .*$", log.GetOutput())[1:2] or ["it has no mesh"]
        sys.exit(" ".join(re.sub(r"vtk\w+ \((0x)?[0-9a-fA-F]+\):", "", first[0]).replace(path, "the file").split()))
    if data.IsA("vtkPolyData") or (data.IsA("vtkPointSet") and not data.GetNumberOfCells()):
        return data
    if data.IsA("vtkUnstructuredGrid"):
        used = _array(data.GetCells().GetConnectivityArray())
        for place in np.flatnonzero((used < 0) | (used >= data.GetNumberOfPoints()))[:1]:
            cell = np.searchsorted(_array(data.GetCells().GetOffsetsArray()), place, side="right") - 1
            sys.exit(f"cell {cell} uses point {used[place]}, but only {data.GetNumberOfPoints():,} are defined")
    surface = _vtk("vtkFiltersGeometry").vtkDataSetSurfaceFilter()
    surface.SetInputData(data)
    surface.Update()
    return surface.GetOutput()


def _array(array: Any) -> Any:
    return None if array is None else np.array(_vtk("util.numpy_support").vtk_to_numpy(array))


def _fields(data: Any) -> dict[str, Any]:
    """Numeric arrays by name, with the active scalars first."""
    found = [data.GetScalars(), *map(data.GetArray, range(data.GetNumberOfArrays()))]
    return {str(one.GetName()): _array(one) for one in found if one is not None and not one.IsA("vtkBitArray")}


def main() -> None:
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # The library may print.
    surface = _surface(sys.argv[1])
    points = surface.GetPointData()
    kinds = ("Verts", "Lines", "Polys", "Strips") if surface.IsA("vtkPolyData") else ()
    cells = {kind: getattr(surface, f"Get{kind}")() for kind in kinds}
    result = {
        "positions": _array(surface.GetPoints().GetData()) if surface.GetNumberOfPoints() else np.empty((0, 3)),
        "cells": {
            kind: (_array(one.GetOffsetsArray()), _array(one.GetConnectivityArray())) for kind, one in cells.items()
        },
        "normals": _array(points.GetNormals()),
        "uvs": _array(points.GetTCoords()),
        "point_fields": _fields(points),
        "cell_fields": _fields(surface.GetCellData()),
    }
    with output:
        pickle.dump(result, output, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    main()
