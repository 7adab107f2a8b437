"""What water is worth: by dynamic programming under uncertainty, and by the linear programme without it."""
