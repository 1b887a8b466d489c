"""Travel-time tomography after Kamiya (1991). share/doc/tomography.md has the method."""
