"""The time loop, workers, checkpoints and the result store."""
