"""Instruments' own formats."""
