"""The mathematics, on NumPy, SciPy and Numba alone: channels → precoders → link moments → power → evaluation.

Equation numbers are those of "the letter", Zarei et al., arXiv:1609.06652. There are L base stations of N
antennas and U users, and the noise power is 1. Axes are ordered [bs, user]; users dropped cell by cell are
numbered in that order, and get their (cell, user) labels back only in results.
"""
