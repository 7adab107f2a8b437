"""Frozen, validated data types."""
