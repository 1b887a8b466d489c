"""ACROSS monitoring (Yoshida): from continuous records to the Green's tensor and its changes."""
