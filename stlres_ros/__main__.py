"""`python -m stlres_ros` is the `stlres` command."""

import sys

from stlres_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
