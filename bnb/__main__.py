"""`python -m bnb` is the `bnb` command."""

import sys

from bnb.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
