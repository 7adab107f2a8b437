"""Steady flow in district-heat networks."""
