from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from hyflow.geo.streets import nearest_by_road, street_cells

# Both banks of a river, with a bridge at the far end.
BANKS = np.array([shapely.LineString([(0, 0), (1000, 0), (1000, 100), (0, 100)])])
SITES = np.array([[0.0, -10.0], [500.0, 110.0]])


def test_a_building_across_the_river_goes_to_its_own_bank():
    buildings = np.array([[0.0, 90.0], [480.0, 5.0], [20.0, 5.0], [20.0, 5.0]])
    supply = nearest_by_road(SITES, BANKS, buildings)
    assert list(supply.site) == [1, 0, 0, 0]
    assert list(supply.distance_m) == pytest.approx([520, 495, 35, 35])
    outline = shapely.box(-50, -50, 1050, 150)
    cells = street_cells(SITES, outline, BANKS, buildings)
    assert shapely.contains_xy(cells[supply.site], *buildings.T).all()
    assert shapely.area(cells).sum() == pytest.approx(outline.area) == shapely.union_all(cells).area


def test_a_street_that_leads_nowhere_is_passed_over_and_named():
    streets = np.append(BANKS, shapely.LineString([(0, 300), (100, 300)]))
    supply = nearest_by_road(SITES, streets, np.array([[50.0, 290.0], [50.0, 110.0]]))
    assert list(supply.cut_off) == [True, False]
    assert list(supply.distance_m) == pytest.approx([650, 470])


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_distances_equal_networkx(seed):
    random, graph = np.random.default_rng(seed), nx.Graph()
    xs, ys = (np.cumsum(random.integers(20, 200, 6)) for _ in "xy")
    rows = [[(x, y) for x in xs] for y in ys]
    streets = [*rows, *([(x, y) for y in ys] for x in (xs[0], random.choice(xs[1:])))]
    for street in streets:
        graph.add_weighted_edges_from((a, b, np.hypot(*np.subtract(a, b))) for a, b in pairwise(street))
    nodes = list(graph)
    sites = [nodes[at] for at in random.choice(len(nodes), 3, replace=False)]
    ends_only = shapely.linestrings([[street[0], street[-1]] for street in streets])
    supply = nearest_by_road(np.array(sites, float), ends_only, np.array(nodes, float))
    expected = np.array([[nx.shortest_path_length(graph, site, node, "weight") for node in nodes] for site in sites])
    np.testing.assert_allclose(supply.distance_m, expected.min(axis=0), atol=1e-6)
    np.testing.assert_allclose(expected[supply.site, np.arange(len(nodes))], expected.min(axis=0), atol=1e-6)
