"""Steps take spectra and return spectra. Each is a file, run by the same engine as the methods."""
