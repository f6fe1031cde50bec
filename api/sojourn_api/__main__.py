"""`python -m sojourn_api` is the `sojourn` command."""

import sys

from sojourn_api.cli import main

if __name__ == "__main__":
    sys.exit(main())
