"""Load and price forecasts."""
