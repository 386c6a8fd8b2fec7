"""`clearing ARGUMENTS...` of whichever checkout is on the path, which then writes what it cost to a file.

python -P benchmarks/measured_command.py FILE ARGUMENTS...

`benchmarks.release` runs this for both versions, so it asks nothing of them but their command.
"""

import json
import resource
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import django

from clearing.site.cli import main


def _recording_holds() -> AbstractContextManager[list[Any]]:
    try:
        from companies.db.locking import recording_holds
    except ImportError:  # Release a7213b3 does not time its lock.
        return nullcontext([])
    return recording_holds()


if __name__ == "__main__":
    file = Path(sys.argv.pop(1))
    django.setup(set_prefix=False)
    with _recording_holds() as holds:
        main()
    own, children = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    cost = {
        "processor": own.ru_utime + own.ru_stime + children.ru_utime + children.ru_stime,
        "megabytes": max(own.ru_maxrss, children.ru_maxrss) / 1024,
        "longest_hold": max((hold.held for hold in holds), default=None),
    }
    file.write_text(json.dumps(cost))
