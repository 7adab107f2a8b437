"""A user's pandapipes net: what it holds, and a region made of it alone."""
