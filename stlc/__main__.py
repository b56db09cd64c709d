import sys

from stlc.cli import main

if __name__ == "__main__":
    sys.exit(main())
