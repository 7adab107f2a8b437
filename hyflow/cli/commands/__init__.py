"""A module per group of commands, each with `register(app)`."""
