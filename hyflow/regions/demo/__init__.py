"""A small made-up region that needs no download."""

from hyflow.regions.demo.region import SITES_PER_DISTRICT, build_region

__all__ = ["SITES_PER_DISTRICT", "build_region"]
