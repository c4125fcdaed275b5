"""`python -m hazdur`."""

import sys

from hazdur.cli import main

if __name__ == "__main__":
    sys.exit(main())
