"""Comparisons as files to look at: pictures, and one self-contained page."""

from raster.diff.report.folder import prepare_folder, write_report
from raster.diff.report.page import notebook_html
from raster.diff.report.pictures import difference_picture

__all__ = ["difference_picture", "notebook_html", "prepare_folder", "write_report"]
