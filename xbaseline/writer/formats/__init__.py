"""The formats of a result. Workers store chunks as Zarr, or raw for a later conversion to netCDF or CSV."""
