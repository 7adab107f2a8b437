"""Region and scenario to a `System`: cells, their hubs and series, the three grids."""
