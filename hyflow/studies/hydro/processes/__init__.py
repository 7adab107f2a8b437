"""Prices and inflows as random processes, calibrated on the past."""
