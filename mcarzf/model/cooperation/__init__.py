"""Local cooperation: base stations form their vectors alone, and join them into beams with fixed weights."""
