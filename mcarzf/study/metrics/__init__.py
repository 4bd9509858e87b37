"""The metrics that a study can name: their keys, labels and units, and the checks of their use."""
