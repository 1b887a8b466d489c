"""Values on regular axes: velocity grids, travel times and images."""
