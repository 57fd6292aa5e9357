"""`make bench`: the tables of docs/performance.md. `make bench PARTS="bill idle"` runs only those parts.

It needs Linux and 10 GB of disk.
"""

import os
import platform
import sys
import time
from importlib import import_module

PARTS = (
    "large_task",
    "projection",
    "files",
    "links",
    "api",
    "inventory",
    "night",
    "lookups",
    "delivery",
    "bill",
    "idle",
)


def main(parts):
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"There is no part {', '.join(sorted(unknown))}; choose from {', '.join(PARTS)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    for part in parts or PARTS:
        started = time.monotonic()
        import_module(f"benchmarks.parts.{part}").main()
        print(f"({part} took {time.monotonic() - started:.0f} s, at a load of {os.getloadavg()[0]:.1f})\n")


if __name__ == "__main__":
    main(sys.argv[1:])
