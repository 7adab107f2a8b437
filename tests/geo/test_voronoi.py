import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from hyflow.geo.sites import merge_sites
from hyflow.geo.voronoi import voronoi_cells

ORIGIN = np.array([400_000.0, 5_200_000.0])
OUTLINE = shapely.box(*ORIGIN, *(ORIGIN + 10_000)).difference(shapely.Point(ORIGIN + 4000).buffer(1500))
# A coarse raster puts many sites on one line or circle, and some outside.
SITES = st.lists(st.tuples(st.integers(-2, 12), st.integers(-2, 12)), min_size=1, max_size=60, unique=True)


@settings(max_examples=40)
@given(SITES)
def test_cells_partition_the_outline_and_belong_to_the_nearest_site(raster):
    sites = ORIGIN + 1000.0 * np.array(raster)
    cells = voronoi_cells(sites, OUTLINE)
    assert shapely.is_valid(cells).all()
    assert shapely.area(cells).sum() == pytest.approx(OUTLINE.area, rel=1e-9)
    points = ORIGIN + np.random.default_rng(0).uniform(0, 10_000, (200, 2))
    points = points[shapely.contains_xy(OUTLINE, *points.T)]
    holds = shapely.contains_xy(cells[:, None], *points.T)
    assert (holds.sum(axis=0) == 1).all()
    assert (holds.argmax(axis=0) == cdist(sites, points).argmin(axis=0)).all()


def test_cells_equal_those_of_geos_for_sites_in_general_position():
    sites = ORIGIN + np.random.default_rng(1).uniform(0, 10_000, (80, 2))
    diagram = shapely.voronoi_polygons(shapely.multipoints(sites), extend_to=OUTLINE, ordered=True)
    reference = shapely.intersection(shapely.get_parts(diagram), OUTLINE)
    assert shapely.area(voronoi_cells(sites, OUTLINE)) == pytest.approx(shapely.area(reference), abs=1e-2)


def test_a_chain_of_near_points_is_one_site():
    site, positions = merge_sites(np.array([[0.0, 0], [9000, 0], [2000, 0], [4000, 0], [9000, 0]]), 3000)
    assert site.tolist() == [0, 1, 0, 0, 1]
    assert positions.tolist() == [[2000, 0], [9000, 0]]


def test_a_chain_breaks_at_its_longer_hops_where_it_would_weigh_too_much():
    points = np.array([[0.0, 0], [2000, 0], [3000, 0], [5500, 0], [5500, 0]])
    assert merge_sites(points, 3000, np.array([5.0, 4, 4, 6, 6]), 10)[0].tolist() == [0, 1, 1, 2, 2]
    assert merge_sites(points, 3000, np.ones(5), 10)[0].tolist() == [0] * 5
