"""Operation under a peak charge, when load and generation are uncertain."""
