"""The frame that gives every command the same behaviour. share/doc/code.md shows how to use it."""
