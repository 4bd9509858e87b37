"""The mathematics, on NumPy and SciPy alone: channels → precoders → link moments → power → evaluation.

Equation numbers are those of "the letter", Zarei et al., arXiv:1609.06652. L cells, K users a cell,
N antennas, noise power 1. Axes are ordered [bs, cell, user]; a `link` axis is [cell, user] flattened.
"""
