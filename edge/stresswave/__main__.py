"""`python -m stresswave`."""

import sys

from stresswave.cli.main import main

sys.exit(main())
