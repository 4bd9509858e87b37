"""How an evaluation cuts up its work, and what it may keep in memory to save time."""

MAX_ANTENNAS = 10**6  # only uncorrelated fading under `method: asymptotic` gets so far; the rest runs out of memory
MATRIX_ANTENNAS = 4096  # beyond this, a user's layout is expected to be uncorrelated, until its drop tells

LANES = 16  # draws that the kernels work on side by side; they are also the batches of the jackknife

# Changing these changes the order of sums, and so the model version.
BLOCK_BYTES = 2**22  # of a block's estimates in single precision
CENTRAL_BLOCK_BYTES = 2**22  # of a block's estimates at all base stations, under central cooperation
PENDING_BYTES = 2**24  # of beams that wait to be summed under per-link covariances
SIDE_BY_SIDE_BYTES = 2**21  # of the products of 16 draws at the base stations that are sampled side by side
REFERENCE_BLOCK_BYTES = 2**24  # of a block's channels in the reference engine
REFERENCE_BLOCK_DRAWS = 4 * LANES  # the most that such a block has

MOST_TOGETHER = 8  # schemes in one pass over the draws
KEPT_STATISTICS_BYTES = 2**29  # base stations' covariances, kept between the passes over the draws
KEPT_BYTES = 2**25  # each of: normal draws, link moments, and one scheme's products for the estimation bound
GROUP_BYTES = 80 * 10**6  # the sums of the base stations that are sampled together
GRAM_BYTES = 80 * 10**6  # the Gram matrices of all clusters in a block of draws, under central cooperation
TEAM_BYTES = 600 * 10**6  # the replicates of the team's Π that are held at a time
TABLE_BYTES = 128 * 10**6  # the per-link pilot_aware equivalent's tables


def reference_block_draws(stations: int, users: int, antennas: int) -> int:
    """The draws in a block of the reference engine, if so many base stations are drawn together."""
    fitting = REFERENCE_BLOCK_BYTES // (16 * stations * users * antennas)
    return min(REFERENCE_BLOCK_DRAWS, LANES * max(1, fitting // LANES))


def fits_side_by_side(stations: int, users: int, antennas: int) -> bool:
    """Whether cooperating base stations are small enough to gain from being sampled together, and fit in memory."""
    return antennas <= 16 and 48 * stations * users * antennas**2 <= KEPT_STATISTICS_BYTES
