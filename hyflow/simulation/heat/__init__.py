"""District-heat networks, each dispatched as one hub."""
