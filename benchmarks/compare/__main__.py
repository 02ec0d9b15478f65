"""``python -m benchmarks.compare``."""

import sys

from .command import main

if __name__ == "__main__":  # asv imports every module under benchmarks/
    sys.exit(main())
