"""Layered 2-D inversion of travel times, after Zelt & Smith (1992)."""
