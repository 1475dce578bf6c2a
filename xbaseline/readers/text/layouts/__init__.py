"""How a table holds its spectra, and what each of its columns and rows is."""
