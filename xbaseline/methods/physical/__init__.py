"""Backgrounds whose shape follows from the physics of electron spectroscopy."""
