import sys

from immunelib.commands.cli import main

sys.exit(main())
