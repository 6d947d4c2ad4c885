"""`python -m mibci` is the `mibci` command, whatever files the current folder holds."""

from importlib import import_module

import mibci

if __name__ == "__main__":
    import_module(f"{mibci.app.__name__}.cli").main()
