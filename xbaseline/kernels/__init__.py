"""Compiled building blocks. They know nothing of methods, xarray or Dask."""
