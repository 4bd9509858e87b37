"""The results folder: parts, Zarr stores and the lock."""
