"""Receiver functions from earthquakes and shots, and their migration (Tsujimoto et al. 2011)."""
