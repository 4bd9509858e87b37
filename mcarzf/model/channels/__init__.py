"""Geometry, correlation and LMMSE channel estimation."""
