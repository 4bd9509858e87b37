"""Link moments by Monte Carlo."""
