"""How much more power a grid can take: at single buses, and from many cells at once."""
