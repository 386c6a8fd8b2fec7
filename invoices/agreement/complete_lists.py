"""A complete list also speaks of invoices that were closed when it came, or not in the books yet.

Storing that for every closed invoice, month after month, would outgrow the books. It is stored only once
such an invoice arrives, or opens again by an undo, a reversal or a list of an earlier day.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from django.db.models import Q, QuerySet

from companies.db.bulk import listed
from companies.db.locking import needs_lock
from companies.permissions import SYSTEM
from invoices.agreement.facts import Facts, Said, load_facts, standing_words
from invoices.agreement.words import Speaker, add_words, party_of
from invoices.models import CreditNote, Import, Invoice, OpenItemsList, Party, Word

Kind = Word.Kind
# Each of these replaces all that its party has said of earlier days.
_FULL_FIGURES = frozenset([Kind.LIST, Kind.PAID, Kind.AGREEMENT, Kind.CONTEST, Kind.CORRECTION])
_COMPLETE = Q(source__state=Import.State.DONE, source__complete=True)
_COLUMNS = ("pk", "debtor", "creditor", "issue_date", "source", "reported_by", "created_at")


@needs_lock
def recall_omissions(invoices: Collection[int], also: Collection[OpenItemsList] = ()) -> set[int]:
    """For up to a few thousand ids. Returns those that have got a word. `also` adds unanswered lists."""
    if not invoices:
        return set()
    binding = OpenItemsList.objects.filter(_COMPLETE | Q(pk__in=[each.pk for each in also]))
    if not binding.exists():
        return set()
    rows = list(Invoice.objects.filter(pk__in=listed(list(invoices))).values_list(*_COLUMNS, named=True))
    candidates = _candidates(rows, binding)
    facts = load_facts({row.pk for row, _each in candidates}) if candidates else {}
    said = defaultdict(list)
    for row, each in candidates:
        party = party_of(each.source.company_id, row.debtor)
        word = Said(party, Kind.MISSING, each.as_of, vouches=each.source.vouch)
        if _is_news(word, each.source, facts[row.pk]):
            said[each.source].append((row.pk, word))
    for source, words in said.items():
        add_words(Speaker(SYSTEM, source.company, source.pk), words)
    return {pk for words in said.values() for pk, _word in words}


def omitted_notes(notes: QuerySet[CreditNote]) -> list[tuple[int, Speaker, Said]]:
    """For credit notes that have only just arrived: the words of the complete lists that lack them."""
    binding = OpenItemsList.objects.filter(_COMPLETE)
    rows = list(notes.values_list(*_COLUMNS, named=True)) if binding.exists() else []
    said = defaultdict(list)
    for pk, word in standing_words("credit_note", [row.pk for row in rows]) if rows else ():
        said[pk].append(word)
    found = []
    for row, each in _candidates(rows, binding) if rows else ():
        source, party = each.source, party_of(each.source.company_id, row.debtor)
        as_recent = (w for w in said[row.pk] if w.party == party and w.as_of >= each.as_of)
        if not any(as_recent) and all(word.source != source.pk for word in said[row.pk]):
            word = Said(party, Kind.MISSING, each.as_of, vouches=source.vouch)
            found.append((row.pk, Speaker(SYSTEM, source.company, source.pk), word))
    return found


def _candidates(rows: list[Any], lists: QuerySet[OpenItemsList]) -> list[tuple[Any, OpenItemsList]]:
    """Each document with the lists that could have had it."""
    companies = {company for row in rows for company in (row.debtor, row.creditor)}
    of_parties = lists.filter(company__in=listed(list(companies))).select_related("source__company")
    # Of a party's own lists, and of those that the ministry has of it, only the latest matters.
    latest: dict[tuple[int, str], dict[int | None, OpenItemsList]] = defaultdict(dict)
    for each in of_parties.order_by("as_of", "pk"):
        latest[each.company_id, each.side][each.source.company_id] = each
    return [
        (row, each)
        for row in rows
        for listing in (latest[row.debtor, Party.DEBTOR], latest[row.creditor, Party.CREDITOR])
        for each in listing.values()
        if _could_have_listed(each, row)
    ]


def _could_have_listed(listing: OpenItemsList, invoice: Any) -> bool:
    """A person who types an invoice in means it, whatever their own list had said."""
    source = listing.source
    typed = invoice.source is None and invoice.reported_by == source.company_id
    return bool(invoice.issue_date < listing.as_of and not (typed and invoice.created_at > source.created_at))


def _is_news(omission: Said, source: Import, facts: Facts) -> bool:
    if any(word.source == source.pk for word in facts.words):
        return False
    later = [
        word
        for word in facts.words
        if word.as_of >= omission.as_of
        and (word.kind == Kind.RULING or (word.party == omission.party and word.kind in _FULL_FIGURES))
    ]
    if not later or any(word.as_of > omission.as_of for word in later):
        return not later
    # Within one day, what was said last counts.
    return not Word.objects.filter(pk__in=[w.pk for w in later], created_at__gt=source.created_at).exists()
