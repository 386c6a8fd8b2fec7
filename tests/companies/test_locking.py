import time

import pytest

from companies.db.locking import changing_books, recording_holds


def test_each_hold_is_reported_once_however_it_ends(db):
    with recording_holds() as holds:
        with changing_books(), changing_books():
            time.sleep(0.02)
        with pytest.raises(ZeroDivisionError), changing_books():
            raise ZeroDivisionError
    with changing_books():
        pass
    assert len(holds) == 2
    assert holds[0].held >= 0.02
