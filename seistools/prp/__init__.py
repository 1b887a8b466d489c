"""Pseudo reflection profiling (Tsutsui, Matsushima & Shimizu 2004)."""
