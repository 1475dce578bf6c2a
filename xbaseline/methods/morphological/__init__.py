"""Methods that slide a flat window below the spectrum."""
