"""Pictures, drawn with Matplotlib and never on a screen."""
