"""Methods that start from the spectrum and lower it."""
