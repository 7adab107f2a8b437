"""A user's power net as a region's grid, or as a whole region."""
