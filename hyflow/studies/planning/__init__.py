"""What a planner asks of a finished run: what if, how much fits, and where."""
