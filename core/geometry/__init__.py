"""Positions, grids, rasters, lines and areas."""
