"""Multi-cell massive MIMO precoding and power control.

`Network` and `evaluate` are the public Python interface. Every submodule is internal.
"""

from mcarzf.model.api import evaluate
from mcarzf.model.channels.network import Network
from mcarzf.versions import VERSION as __version__

__all__ = ["Network", "__version__", "evaluate"]
