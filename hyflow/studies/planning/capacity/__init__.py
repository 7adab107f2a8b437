"""Hosting capacity at every substation, and the band that the grid can deliver."""
