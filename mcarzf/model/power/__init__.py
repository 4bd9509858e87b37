"""Power control."""
