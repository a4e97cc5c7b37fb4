"""Sliders that work under a live kernel and on the built site alike."""
