#!/usr/bin/env python
"""The same commands as the installed `clearing`."""

from clearing.site.cli import main

if __name__ == "__main__":
    main()
