"""The EU's lists of qualified authorities: fetched by a job, and kept for when they cannot be reached."""

import asyncio
import base64
import copy
import hashlib
import logging
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext_lazy

from clearing import jobs
from clearing.jobs.kinds import LARGE_LANE
from clearing.models import Job, TrustedList, TrustedService
from companies.db.locking import changing_books, outside_lock
from companies.permissions import SYSTEM

logger = logging.getLogger(__name__)

# The row that records the fetching of the list of lists.
LIST_OF_LISTS = "EU"
REFRESH_AFTER = timedelta(days=1)
RETRY_AFTER = timedelta(hours=1)

_JOB = "refresh_trusted_lists"
_FETCH_SECONDS = 60
_NAMES = {"tsl": "http://uri.etsi.org/02231/v2#"}
_QUALIFIED_AUTHORITY = "http://uri.etsi.org/TrstSvc/Svctype/CA/QC"


def subject_key(name: Any) -> str:
    """For an asn1crypto name. Two spellings of one name have the same key."""
    return hashlib.sha256(name.hashable.encode()).hexdigest()


def refresh_when_due() -> None:
    """Each minute. Does nothing unless CLEARING_TRUSTED_LISTS is set."""
    if not settings.CLEARING_TRUSTED_LISTS:
        return
    failing = TrustedList.objects.exclude(failed_at=None).exists()
    since = timezone.now() - (RETRY_AFTER if failing else REFRESH_AFTER)
    own = Job.objects.filter(kind=_JOB)
    if not own.filter(created_at__gt=since).exists() and not own.filter(state__in=Job.LIVE).exists():
        with changing_books():
            jobs.enqueue(SYSTEM, _JOB)


@jobs.job(_JOB, gettext_lazy("Refresh the EU's trusted lists"), lane=LARGE_LANE)
def _refresh(_lease: jobs.Lease) -> None:
    refresh_lists()


@outside_lock
def refresh_lists() -> None:
    """A list that cannot be fetched, or is not signed as the list of lists says, stays as it was."""
    from pyhanko.sign.validation.qualified.eutl_parse import LOTL_RULE

    try:
        xml = _fetch(settings.CLEARING_TRUSTED_LISTS)
        references = [each for each in _references(xml) if LOTL_RULE not in each.scheme_rules]
        _replace(LIST_OF_LISTS, _sequence_number(_parsed(xml)), [])
    except Exception as error:  # The network and three XML libraries each have errors of their own.
        _note_failure(LIST_OF_LISTS, error)
        return
    for reference in references:
        try:
            tree = _verified(_fetch(reference.location_uri), reference.tlso_certs)
            _replace(reference.territory, _sequence_number(tree), list(_services(tree)))
        except Exception as error:
            _note_failure(reference.territory, error)
    with changing_books():
        named = [LIST_OF_LISTS, *(reference.territory for reference in references)]
        TrustedList.objects.exclude(territory__in=named).delete()


def _references(xml: str) -> list[Any]:
    """The countries' lists, if the list of lists bears the signature of one who may sign it."""
    from pyhanko.keys import load_certs_from_pemder_data
    from pyhanko.sign.validation.errors import SignatureValidationError
    from pyhanko.sign.validation.qualified import eutl_fetch, eutl_parse

    if path := settings.CLEARING_TRUSTED_LIST_SIGNERS:
        signers = list(load_certs_from_pemder_data(Path(path).read_bytes()))
        return eutl_parse.validate_and_parse_lotl(xml, signers).references
    try:
        return eutl_parse.validate_and_parse_lotl(xml).references
    except SignatureValidationError:
        # The Commission announces each change of signers in a list that the earlier ones signed.
        signers = _with_client(lambda client: eutl_fetch.bootstrap_lotl_signers(xml, client))
        return eutl_parse.validate_and_parse_lotl(xml, signers).references


def _fetch(url: str) -> str:
    async def get(client: Any) -> str:
        async with client.get(url, raise_for_status=True) as response:
            return str((await response.read()).decode("utf-8-sig"))

    return str(_with_client(get))


def _with_client(work: Any) -> Any:
    import aiohttp

    async def run() -> Any:
        async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=_FETCH_SECONDS)) as client:
            return await work(client)

    return asyncio.run(run())


def _verified(xml: str, signers: list[Any]) -> Any:
    """Only the part that is signed. pyHanko's public function returns no XML to keep."""
    from pyhanko.sign.validation.qualified.eutl_parse import _validate_and_extract_tl_data_multiple_certs

    return _parsed(_validate_and_extract_tl_data_multiple_certs(xml, signers, validation_time=None))


def _parsed(xml: str) -> Any:
    from lxml import etree

    return etree.fromstring(xml.encode(), etree.XMLParser(resolve_entities=False, no_network=True))


def _sequence_number(tree: Any) -> int:
    return int(tree.findtext("tsl:SchemeInformation/tsl:TSLSequenceNumber", namespaces=_NAMES))


def _services(tree: Any) -> Iterator[TrustedService]:
    from asn1crypto import x509
    from lxml import etree

    for service in tree.iterfind(".//tsl:TSPService", _NAMES):
        kind = service.findtext("tsl:ServiceInformation/tsl:ServiceTypeIdentifier", "", _NAMES)
        if kind.strip() != _QUALIFIED_AUTHORITY:
            continue
        alone = copy.deepcopy(service)
        for ancestor in service.iterancestors():
            parent = etree.Element(ancestor.tag, nsmap=ancestor.nsmap)
            parent.append(alone)
            alone = parent
        subjects = set()
        for certificate in service.iterfind(".//tsl:X509Certificate", _NAMES):
            try:
                subjects.add(subject_key(x509.Certificate.load(base64.b64decode(certificate.text)).subject))
            except (TypeError, ValueError):
                logger.warning("A certificate in a trusted list cannot be read, and is left out")
        for subject in subjects:
            yield TrustedService(subject=subject, xml=etree.tostring(alone, encoding="unicode"))


@changing_books()
def _replace(territory: str, sequence_number: int, services: list[TrustedService]) -> None:
    kept, _created = TrustedList.objects.get_or_create(territory=territory)
    if sequence_number < kept.sequence_number:
        raise ValueError("it is older than the one that is kept")
    kept.sequence_number, kept.fetched_at, kept.failed_at = sequence_number, timezone.now(), None
    kept.save()
    kept.services.all().delete()
    for service in services:
        service.trusted_list = kept
    TrustedService.objects.bulk_create(services, batch_size=100)


@changing_books()
def _note_failure(territory: str, error: Exception) -> None:
    logger.warning("The trusted list of %s was not refreshed: %r", territory, error)
    TrustedList.objects.update_or_create(territory=territory, defaults={"failed_at": timezone.now()})
