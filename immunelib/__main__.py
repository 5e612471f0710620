import sys

from immunelib.cli import main

sys.exit(main())
