"""Methods that start from the spectrum and only lower it."""
