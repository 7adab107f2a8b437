"""Steady gas flow."""
