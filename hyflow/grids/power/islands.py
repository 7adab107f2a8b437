"""The islands (connected components) of a grid, and how their borders share the imbalance."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hyflow.model.base import Floats
from hyflow.model.power import PowerGrid


class Islands:
    """An island with a border is live, and its borders balance it. Any other is dead: it carries no flow."""

    def __init__(self, grid: PowerGrid) -> None:
        branches, buses = grid.branches, len(grid.bus_names)
        self._links_abroad = grid.links_abroad
        pairs = np.column_stack([branches.from_bus, branches.to_bus])[branches.in_service].tolist()
        ends = np.array([*pairs, *((link.from_bus, link.to_bus) for link in grid.links_abroad)], int).reshape(-1, 2)
        links = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), (buses, buses))
        count, self.of_bus = connected_components(links, directed=False)
        self.of_border = self.of_bus[grid.border_buses]
        self.live = np.isin(self.of_bus, self.of_border)
        """[bus] Whether its island has a border."""
        self.dead_buses = tuple(grid.bus_names[bus] for bus in np.flatnonzero(~self.live))

        weighted = np.bincount(self.of_border, grid.border_shares, count) > 0
        weights = np.where(weighted[self.of_border], grid.border_shares, 1.0)
        self.shares = weights / np.bincount(self.of_border, weights, count)[self.of_border]
        """[border] Each border's share of the imbalance. The shares sum to one in each island."""
        has_tie_line = branches.rating_at_buses_mva(buses)[grid.border_buses] > 0
        largest_first = np.argsort(-self.shares * has_tie_line, kind="stable")
        self.leading_borders = largest_first[np.unique(self.of_border[largest_first], return_index=True)[1]]
        """The border with the largest share in each live island."""
        self.reference_buses = grid.border_buses if grid.holds_angles else grid.border_buses[self.leading_borders]
        """The buses that hold their voltage angle."""

        self.members = sparse.csr_array((np.ones(buses), (self.of_bus, np.arange(buses))), (count, buses))
        """[island, bus]"""
        borders = np.arange(len(grid.border_buses))
        self.at_borders = sparse.csr_array((np.ones(len(borders)), (grid.border_buses, borders)), (buses, len(borders)))
        """[bus, border]"""
        self._border_buses = grid.border_buses
        self._same_island = (self.of_border[:, None] == self.of_border).astype(float)

    def susceptance_abroad_pu(self) -> sparse.csr_array:
        """[bus, bus] What leaves each bus through the links abroad, for each radian of each bus's angle."""
        matrix = sparse.lil_array((len(self.live), len(self.live)))
        for link in self._links_abroad:
            for near, far in ((link.from_bus, link.to_bus), (link.to_bus, link.from_bus)):
                matrix[near, near] += 1 / link.x_pu
                matrix[near, far] -= 1 / link.x_pu
        return matrix.tocsr()

    def imports_mw(self, draw_mw: Floats, transit_mw: Floats) -> Floats:
        """[step, border] Imports that balance each island without losses: `transit + share · (Σ draw - Σ transit)`."""
        imbalance_mw = (self.members @ draw_mw.T)[self.of_border].T - transit_mw @ self._same_island
        return transit_mw + self.shares * imbalance_mw

    def fed_mw(self, draw_mw: Floats, transit_mw: Floats) -> Floats:
        """[bus, step] What each bus feeds into the grid with those imports."""
        fed_mw = np.negative(draw_mw.T, order="C", dtype=float)
        fed_mw[self._border_buses] += self.imports_mw(draw_mw, transit_mw).T
        return fed_mw


def cut_off_by_outages(grid: PowerGrid) -> dict[str, list[str]]:
    """For each single circuit whose loss leaves buses without any border, those buses."""
    branches, abroad = grid.branches, -1
    graph = nx.MultiGraph([(abroad, int(bus)) for bus in grid.border_buses] * 2)
    for branch in np.flatnonzero(branches.in_service):
        ends = int(branches.from_bus[branch]), int(branches.to_bus[branch])
        graph.add_edges_from([ends] * min(int(branches.circuits[branch]), 2), branch=branch)
    # Every spanning tree holds the bridges, and what hangs below one there is what its loss cuts off.
    tree, found = nx.bfs_tree(graph, abroad), {}
    for ends in nx.bridges(graph, abroad):
        near, far = ends if tree.has_edge(*ends) else ends[::-1]
        found[graph[near][far][0]["branch"]] = sorted({far} | nx.descendants(tree, far))
    return {grid.branch_names[branch]: [grid.bus_names[bus] for bus in found[branch]] for branch in sorted(found)}
