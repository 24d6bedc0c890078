"""`python -m burstkit`."""

import sys

from burstkit.cli import main

if __name__ == "__main__":
    sys.exit(main())
