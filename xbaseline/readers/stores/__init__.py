"""netCDF and Zarr, which hold labelled arrays already."""
