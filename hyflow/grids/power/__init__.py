"""The power grid: DC and AC flow, clearing and outages."""
