"""One BLAS thread.

On matrices this small, more threads are slower, and NumPy's and SciPy's pools spin against each other. With one,
results also have the same bits however many cores there are.
"""

from functools import cache
from typing import Any


def one_thread() -> Any:
    """Takes effect at once. Used in a `with`, it restores the old limits afterwards."""
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
