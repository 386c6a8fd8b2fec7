import argparse
import os
import sys
from contextlib import ExitStack

from benchmarks import kills
from benchmarks.books import open_books
from tests.services import Postgres


def main() -> None:
    parser = argparse.ArgumentParser(description=kills.__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--postgres", action="store_true", help="on a throwaway server instead of SQLite")
    parser.add_argument("--first-seed", type=int, default=1)
    options = parser.parse_args()
    with ExitStack() as stack:
        os.environ.pop("DATABASE_URL", None)  # Every world wipes its database.
        os.environ.pop("REDIS_URL", None)
        os.environ.update(EMAIL_URL="dummymail://", CLEARING_LOG_LEVEL="ERROR")
        if options.postgres:
            os.environ["DATABASE_URL"] = stack.enter_context(Postgres()).url
        folder = open_books()

        from benchmarks.kills.worlds import run_worlds

        is_sound = run_worlds(folder, options.kills, options.first_seed)
    sys.exit(not is_sound)


main()
