"""Wide-angle reflection mapping after Takeda (2005). share/doc/wide-angle.md has the method."""
