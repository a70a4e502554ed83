"""``python -m neuromorph`` is the ``neuromorph`` command."""

import sys

from neuromorph.cli import main

sys.exit(main())
