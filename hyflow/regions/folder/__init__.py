"""A region as a folder of layers and tables that a GIS user can make by hand."""

from hyflow.regions.folder.manifest import region_files
from hyflow.regions.folder.reader import read_region
from hyflow.regions.folder.writer import write_region

__all__ = ["read_region", "region_files", "write_region"]
