"""`python -m mcarzf`."""

import sys

from mcarzf.cli import main

if __name__ == "__main__":
    sys.exit(main())
