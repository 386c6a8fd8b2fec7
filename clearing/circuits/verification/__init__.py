"""Rechecking every rule of the books from the raw rows."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import chain, islice
from typing import NamedTuple

from django.core.exceptions import ObjectDoesNotExist
from django.db import connections

from clearing.circuits.consent_checks import check_consents
from clearing.circuits.verification.answers import check_answers
from clearing.circuits.verification.circuits import check_circuits
from clearing.circuits.verification.history import check_history
from clearing.circuits.verification.set_offs import check_set_offs
from clearing.models import StandingConsent
from clearing.signing.evidence import check_signed_files
from companies.db.locking import reading_books
from companies.db.memory import ENOUGH_FOR_THE_INVOICES, mapping_little
from companies.db.schema_checks import check_schema
from companies.db.seal_checks import check_seals
from invoices.verification import check_invoices, open_debt

MAX_BREACHES = 200
# What code that expects sound rows raises on meeting a missing row or a value of the wrong shape.
_STUMBLES = (ObjectDoesNotExist, LookupError, ValueError, TypeError, AttributeError)


class Verdict(NamedTuple):
    breaches: list[str]  # the first MAX_BREACHES
    open_debt: dict[str, int]


def check_written_rows() -> Iterator[str]:
    return check_seals(also=[StandingConsent.partners.through])


CHECKS = (
    check_schema,
    check_written_rows,
    check_invoices,
    check_circuits,
    check_set_offs,
    check_history,
    check_answers,
    check_consents,
    check_signed_files,
)


@mapping_little(ENOUGH_FOR_THE_INVOICES)
@reading_books()
def verify_books() -> Verdict:
    """On one consistent view of the books."""
    breaches = chain.from_iterable(map(breaches_of, CHECKS))
    return Verdict(list(islice(breaches, MAX_BREACHES)), open_debt())


def verify_in_parallel(processes: int) -> Verdict:
    """The same in forked processes, so only for a command, and outside any transaction.

    Each check has a consistent view of its own. That is enough, since its rules hold after every commit.
    """
    connections.close_all()  # A connection must not be carried into a fork.
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        longest_first = sorted(CHECKS, key=lambda check: check is not check_circuits)
        results = {check: pool.submit(_first_breaches, check) for check in longest_first}
        breaches = [breach for check in CHECKS for breach in results[check].result()]
    return Verdict(breaches[:MAX_BREACHES], open_debt())


def breaches_of(check: Callable[[], Iterator[str]]) -> Iterator[str]:
    try:
        yield from check()
    except _STUMBLES as error:
        yield f"{check.__name__}: it could not finish, because it met rows that it cannot read ({error!r})"


@mapping_little(ENOUGH_FOR_THE_INVOICES)
@reading_books()
def _first_breaches(check: Callable[[], Iterator[str]]) -> list[str]:
    return list(islice(breaches_of(check), MAX_BREACHES))
