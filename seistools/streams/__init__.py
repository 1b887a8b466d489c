"""Batches of traces, their header names, and the file formats that carry them."""
