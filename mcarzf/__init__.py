"""Multi-cell massive MIMO precoding and power control.

The names below are the public Python interface; docs/python.md describes them. Every submodule is internal.
"""

from mcarzf.api import drop, evaluate, link_moments
from mcarzf.model.channels.network import Network
from mcarzf.results import open_results, run
from mcarzf.versions import VERSION as __version__

__all__ = ["Network", "__version__", "drop", "evaluate", "link_moments", "open_results", "run"]
