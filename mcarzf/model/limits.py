"""What an evaluation may keep in memory to save time."""

KEPT_SITE_BYTES = 400 * 10**6  # sites kept between the rounds of a power design
GROUP_BYTES = 80 * 10**6  # sites sampled together; changing it changes the draws, and so the model version
TABLE_BYTES = 128 * 10**6  # the dense pilot_aware equivalent's tables
