"""Summaries, figures, the report and exports, all made from the Zarr stores."""
