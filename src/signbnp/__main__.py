"""`python -m signbnp` is the `signbnp` command."""

import sys

from signbnp.cli import main

sys.exit(main())
