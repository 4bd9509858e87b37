"""The small networks on which the authors' scripts were run under Octave, for tests/model/test_published_forms.py.

Every user sends pilots and data at 2 times the noise power, on pilots of length 2, and the downlink spends 3 per user.
"""

import numpy as np

SNRS = {"uplink_snr_db": 10 * np.log10(2), "training_snr_db": 10 * np.log10(4), "snr_db": 10 * np.log10(3)}

# Two cells of two users, [bs, cell, user], with 6 antennas.
CELL_GAIN = np.array([[[1.5, 0.6], [0.2, 0.35]], [[0.1, 0.3], [0.9, 2.0]]])
_ANGLE = np.array([[[0.3, -1.1], [2.0, 0.9]], [[-2.4, 1.5], [0.1, -0.7]]])
_ANTENNA = np.arange(6)
_WAVE = np.exp(1j * _ANGLE[..., None] * _ANTENNA)
_TAPERED = _WAVE * (1 + 0.4 * np.cos(_ANTENNA + 3 * _ANGLE[..., None]))
CELL_CORRELATION = 0.6 ** abs(_ANTENNA[:, None] - _ANTENNA) * _TAPERED[..., :, None] * _TAPERED[..., None, :].conj()
CELL_MEAN = 0.8 * np.sqrt(CELL_GAIN)[..., None] * _WAVE * np.exp(2j * _ANGLE)[..., None]

# Three base stations that all serve four users, [bs, user].
OPEN_GAIN = np.array([[2.0, 0.15, 0.3, 0.05], [0.4, 1.2, 0.1, 0.7], [0.08, 0.1, 1.6, 0.25]])
OPEN_LOS = np.array([[1.1, 0.2, 0.6, 0.0], [0.3, 0.9, 0.2, 1.0], [0.1, 0.5, 1.4, 0.3]])
OPEN_PILOT = np.array([0, 1, 0, 1])

# Four cells of two users, [bs, cell, user], with every user's own gain inverted. The first and last share their pilots.
REUSE_GAIN = np.ones((4, 4, 2)) * np.where(np.eye(4), 1, 0.1)[..., None]
REUSE_GAIN[0] = [[1, 1], [0.4, 0.1], [0.05, 0.3], [0.15, 0.08]]
REUSE_GROUPS = [0, 1, 2, 0]
