"""The three version numbers."""

VERSION = "0.8.0"

# Part of every task key. Raise it when the value of any task changes, so that old values are not reused.
MODEL_VERSION = 4

# The layout of parts, stores and plan.json. Raise it only with a reader for every earlier layout.
FORMAT_VERSION = 2


def identity() -> str:
    """What a run and its workers must agree on."""
    return f"mcarzf {VERSION} (model {MODEL_VERSION}, format {FORMAT_VERSION})"
