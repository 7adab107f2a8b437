"""Demand profiles in time."""
