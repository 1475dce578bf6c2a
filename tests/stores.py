"""For comparing Zarr stores byte by byte."""


def contents(store):
    return {path.relative_to(store): path.read_bytes() for path in store.rglob("*") if path.is_file()}
