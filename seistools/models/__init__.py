"""Velocity models: 1-D tables, 2-D layers and grids, behind one interface."""
