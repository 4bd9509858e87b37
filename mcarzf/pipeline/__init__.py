"""The glue between the command line, Snakemake and the steps of the workflow."""
