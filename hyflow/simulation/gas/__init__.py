"""The gas grid's limits as they reach the cells."""
