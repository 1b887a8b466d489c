"""Crustal seismic imaging and monitoring. share/doc/python.md lists the public functions."""

__version__ = "0.1.0"
