"""Open standards for spectra as text."""
