"""Link moments by deterministic equivalents."""
