"""The real template, deployed on MiniStack on loopback."""
