import atexit
import gc
import sys


def main() -> int:
    # A command is short-lived, and collecting among the libraries' objects is slow.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from xlreserve import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
