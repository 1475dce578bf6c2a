"""The fit of `auto` at a given `lam`, in `fitting`. Nothing here is learned, and its results are released."""
