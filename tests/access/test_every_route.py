"""Every page and API route, against every role, by GET and by POST."""

import io
import pickle
import re
import zipfile

import pytest
from django.contrib import admin, auth
from django.db import connection
from django.test import Client
from pypdf import PdfReader

from clearing.api import access as api_access
from clearing.api.access import Right
from clearing.security import sessions
from clearing.security.tokens import issue_token
from companies.mandates import revoke_mandate
from companies.models import Role, User
from companies.permissions import SYSTEM
from invoices.models.invoice import DocumentQuerySet
from tests import books
from tests.access.addresses import Requests, all_routes
from tests.access.expected import ADMIN_ACTIONS, EVERYONE, MEMBERS, ROUTES, STAFF
from tests.clearing.full_books import fill_books, undone

# Noting that something was used or read is no change of the books.
_CHANGE = re.compile(
    r'\s*(INSERT INTO|UPDATE|DELETE FROM) "?(auth|otp|companies|invoices|clearing)_'
    r'(?!ratewindow|apitoken" SET "last_used_at"|message" SET "read_at")'
)
# The ministry's exports are audited, and a document is signed and stored when it is first asked for.
_OF_DOWNLOADS = re.compile("auditentry|signeddocument|storedfile|companies_seal")
_IDS_IN_BODY = {"invoice", "invoices", "circuits", "partners", "ids", "figures"}


pytestmark = pytest.mark.usefixtures("signing_on")


class Walk:
    def __init__(self):
        self.full = fill_books()
        alfa, zeta = self.full.own.company, books.make_company("Zeta Fictiv SRL")
        self.people = {
            **{role: books.make_member(alfa, role) for role in (Role.VIEWER.value, Role.PREPARER.value)},
            **{group: books.make_staff(group) for group in ("auditor", "operator", "supervisor")},
            "approver": alfa.approver,
            "revoked": books.make_member(alfa, Role.APPROVER),
            "outsider": zeta.approver,
            "superuser": books.make_user("root@ministry.example", is_staff=True, is_superuser=True),
        }
        self.requests = Requests(self.full, self.people)
        self.credentials = {"anonymous": ("", "")}
        for role, person in self.people.items():
            mandate = person.mandates.first()
            scope = (mandate.company, mandate.role) if mandate else (None, Role.APPROVER)
            browser = Client()
            browser.force_login(person)
            self.credentials[role] = browser.session.session_key, issue_token(person, *scope, "Walk", 30)
        revoke_mandate(SYSTEM, self.people["revoked"].mandates.get())
        strangers = self.full.companies[3:]
        others = User.objects.filter(mandates__company__in=self.full.companies[1:])
        self.not_for_alfa = [
            *(mark for company in strangers for mark in (company.name.split()[0], company.tax_id)),
            *others.values_list("email", flat=True),
        ]
        self.client, self.faults = Client(raise_request_exception=False), []

    def visit(self, role, method, route, parts, data):
        """The response, with whether it `refused` and what it `changed`."""
        session, secret = self.credentials[role]
        self.client.cookies.clear()
        self.client.cookies["sessionid"] = session
        options = {"headers": {"Authorization": f"Bearer {secret}"} if secret else {}}
        if method == "post":
            upload = data.get("files") or data.get("file")
            as_json = route.is_api and not upload
            options |= {"data": data, "content_type": "application/json"} if as_json else {"data": data}
            if upload:
                upload.seek(0)
        elif route.name.startswith("admin:"):
            options["data"] = data
        changes = []

        def note_change(execute, sql, *arguments):
            if _CHANGE.match(sql):
                changes.append(sql[:50])
            return execute(sql, *arguments)

        with undone(), connection.execute_wrapper(note_change):
            response = getattr(self.client, method)(route.template % parts, **options)
        sent_to_sign_in = re.match(r"/(account/sign-in|admin/login)/\?next=", response.get("Location", ""))
        response.refused = response.status_code in (401, 403, 404, 405) or bool(sent_to_sign_in)
        response.is_download = "attachment" in response.get("Content-Disposition", "")
        response.changed = [
            sql for sql in changes if not (response.is_download and _OF_DOWNLOADS.search(sql))
        ]
        return response

    def fault(self, route, role, method, response, what):
        self.faults.append(f"{method.upper()} {route.name} as {role}: {what} ({response.status_code})")

    def check_roles(self, route, method, roles=EVERYONE):
        access = ROUTES[route.name]
        admitted = getattr(access, method)
        parts, data = self.requests.to(route, method, self.full.own)
        for role in sorted(roles):
            response = self.visit(role, method, route, parts, data)
            # An API address names no company, so without ids an outsider reaches only its own.
            at_home = role == "outsider" and route.is_api and not parts and not _IDS_IN_BODY & data.keys()
            acting_as = "approver" if at_home else role
            for what in self.faults_of(response, route, method, acting_as, admitted, access, at_home):
                self.fault(route, role, method, response, what)
            if role in MEMBERS:
                self.check_silence(route, role, method, response, self.not_for_alfa)
            elif role not in STAFF and route.name != "portal:invitation" and role != "revoked":
                self.check_silence(route, role, method, response, [self.full.own.company.name])

    def faults_of(self, response, route, method, role, admitted, access, at_home):
        if response.status_code >= 500 and route.name != "healthz":
            yield "failed"
        if "unsafe" in response.get("Content-Security-Policy", "unsafe"):
            yield "no strict policy"
        may_change = method == "post" and role in (admitted or ())
        if response.changed and not may_change:
            yield f"changed the books: {response.changed[0]}"
        if admitted is None:
            if not response.refused and role not in (access.get or access.post):
                yield "let in"
        elif role not in admitted:
            if not response.refused:
                yield "let in"
        elif not at_home and (response.refused or (route.is_api and response.status_code >= 300)):
            yield "kept out"
        if response.is_download and "no-store" not in response.get("Cache-Control", ""):
            yield "a download may be cached"

    def check_foreign_ids(self, route, method):
        """Alfa's approver, under Alfa, with one of Delta's ids at a time."""
        own_parts, own_data = self.requests.to(route, method, self.full.own)
        parts, data = self.requests.to(route, method, self.full.foreign)
        tries = [
            (own_parts | {name: parts[name]}, own_data) for name in parts if parts[name] != own_parts[name]
        ]
        if "circuit" in route.name and (name := next(iter(parts.keys() & {"pk", "id"}), None)):
            tries.append((own_parts | {name: self.full.own.draft.pk}, own_data))
        for mixed in tries:
            response = self.visit("approver", method, route, *mixed)
            if not response.refused or response.changed:
                self.fault(route, "approver", method, response, f"reached {mixed[0]}")
        if method == "post" and _IDS_IN_BODY & data.keys():
            response = self.visit("approver", method, route, own_parts, data)
            self.check_silence(route, "approver", method, response, self.not_for_alfa)
            if response.changed or (route.is_api and not response.refused):
                self.fault(route, "approver", method, response, f"took {data}")

    def check_silence(self, route, role, method, response, secrets):
        text = readable(response.content) + str(response.headers)
        if told := [
            secret for secret in secrets if secret in text and re.search(rf"\b{re.escape(secret)}\b", text)
        ]:
            self.fault(route, role, method, response, f"names {told}")


def readable(content):
    if content.startswith(b"%PDF"):
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    if content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        return " ".join(f"{name} {readable(archive.read(name))}" for name in archive.namelist())
    return content.decode(errors="replace")


@pytest.fixture
def callers_looked_up_once(monkeypatch):
    """Each request meets the same books, so a cookie or a token always stands for the same person.

    Looking that up for each of thousands of requests would take a quarter of the walk's time.
    """

    def once(look_up, key):
        answers = {}

        def remembered(*arguments):
            if (asked := key(*arguments)) not in answers:
                answers[asked] = pickle.dumps(look_up(*arguments))
            return pickle.loads(answers[asked])

        return remembered

    def with_permissions(request, get_user=auth.get_user):
        user = get_user(request)
        user.get_all_permissions()
        return user

    monkeypatch.setattr(auth, "get_user", once(with_permissions, lambda request: request.session.session_key))
    monkeypatch.setattr(sessions, "device_of", once(sessions.device_of, lambda user: user.pk))
    monkeypatch.setattr(api_access, "use_token", once(api_access.use_token, lambda *secret: secret))


def test_every_route_is_known():
    assert {route.name for route in all_routes()} == ROUTES.keys()


@pytest.mark.parametrize("area", ["portal:", "api:", "admin:", ""], ids=["portal", "api", "admin", "site"])
@pytest.mark.usefixtures("callers_looked_up_once")
def test_every_route_admits_only_its_roles_and_tells_only_their_business(sound_books, settings, caplog, area):
    caplog.set_level("ERROR", "django.request")  # not a line for each of thousands of refusals
    settings.CLEARING_API_RATE = 10**6
    walk = Walk()
    # Who is let in does not depend on the database. On the second one, it is the queries that must run.
    roles = EVERYONE if connection.vendor == "sqlite" else {"approver", "superuser"}
    for route in all_routes():
        if route.name[: route.name.find(":") + 1] != area:
            continue
        for method in ("get", "post"):
            walk.check_roles(route, method, roles)
            if area != "admin:" and getattr(ROUTES[route.name], method) not in (None, EVERYONE):
                walk.check_foreign_ids(route, method)
    assert not walk.faults, "\n".join(walk.faults)


@pytest.mark.usefixtures("callers_looked_up_once")
def test_the_walk_notices_a_missing_guard(sound_books, monkeypatch):
    walk, routes = Walk(), {route.name: route for route in all_routes()}
    monkeypatch.setattr(Right, "require", lambda *_any: None)
    monkeypatch.setattr(DocumentQuerySet, "of", lambda documents, _company: documents)
    walk.check_roles(routes["api:list_round_circuits"], "get")
    walk.check_foreign_ids(routes["portal:credit_note"], "get")
    walk.check_foreign_ids(routes["api:exclude_invoices"], "post")
    for fault in ("viewer: let in", "viewer: names ['Delta'", "approver: reached", "approver: took"):
        assert any(fault in found for found in walk.faults), fault


def test_the_admins_list_actions_are_offered_only_to_their_roles(rf, auditor, operator, supervisor):
    superuser = books.make_user("root@ministry.example", is_staff=True, is_superuser=True)
    people = {"auditor": auditor, "operator": operator, "supervisor": supervisor, "superuser": superuser}
    offered, request = {}, rf.get("/")
    for role, request.user in people.items():
        for model_admin in admin.site._registry.values():
            for action in model_admin.get_actions(request):
                offered.setdefault(action, set()).add(role)
    assert offered == ADMIN_ACTIONS
