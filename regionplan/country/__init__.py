"""Planning a region that is too large to hold whole, a tile and then a district at a time."""
