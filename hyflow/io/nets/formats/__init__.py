"""One reader for each format of power nets. Each gives pandapower 3's tables as plain data."""
