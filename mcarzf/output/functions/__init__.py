"""Metrics that are functions of a sweep's data: a user's own, and the built-in ones of energy efficiency."""
