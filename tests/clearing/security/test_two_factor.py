import io
import re
import time
from base64 import b32decode
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice, default_key

from clearing.models import Mail, RecoveryCode
from clearing.security import two_factor
from companies.errors import NotAllowedError, RuleError
from companies.models import AuditEntry, Role
from tests import books

SETTINGS, VERIFY = "/account/two-factor/", "/account/two-factor/verify/"


@pytest.fixture(autouse=True)
def still_clock(monkeypatch):
    """So that no code goes out of date halfway through a test."""
    now = time.time()
    for module in ("django_otp.oath.time", "django_otp.plugins.otp_totp.models.time.time"):
        monkeypatch.setattr(module, lambda: now)


def code(key, drift=1):
    """By default the next one, since enrolling uses up the present one."""
    return f"{totp(bytes.fromhex(key), drift=drift):06}"


def enrolled(user):
    key = default_key()
    return key, two_factor.enrol(user, key, code(key, drift=0))


def signed_in(user, page="/account/sign-in/"):
    client = Client()
    assert client.post(page, {"username": user.email, "password": books.PASSWORD}).status_code == 302
    return client


def let_time_pass(seconds):
    TOTPDevice.objects.update(throttling_failure_timestamp=timezone.now() - timedelta(seconds=seconds))


def audited():
    entries = AuditEntry.objects.filter(action__startswith="two_factor.").order_by("pk")
    return [entry.action.removeprefix("two_factor.") for entry in entries]


def test_setting_up_needs_the_apps_code_and_the_password(alfa):
    client, elsewhere = signed_in(alfa.approver), signed_in(alfa.approver)
    key = b32decode(client.get(SETTINGS).context["key"].replace(" ", "")).hex()
    right = {"code": code(key), "password": books.PASSWORD}
    for wrong in ({"code": code(key, drift=5)}, {"code": "²³"}, {"password": "guess"}):
        assert client.post(SETTINGS, right | wrong).context["form"].errors.keys() == wrong.keys()
    assert not TOTPDevice.objects.exists()

    codes = client.post(SETTINGS, right).context["codes"]
    assert len(set(codes)) == 10
    later = client.get(SETTINGS).text + str(list(RecoveryCode.objects.values())) + str(dict(client.session))
    assert not any(secret in later for secret in (key, codes[0], codes[0].replace("-", "")))
    assert elsewhere.get("/").url.startswith(VERIFY)
    assert audited() == ["enabled"]
    assert Mail.objects.filter(to=alfa.approver.email, subject__contains="turned on").exists()


@pytest.mark.parametrize("door", ["/account/sign-in/", "/admin/login/"])
def test_a_password_alone_opens_neither_portal_nor_admin(operator, door):
    key, _codes = enrolled(operator)
    client = signed_in(operator, door)
    before = client.session.session_key
    for page in ("/admin/", SETTINGS, "/no-such-page/"):
        assert client.get(page).url.startswith(f"{VERIFY}?next=")
        assert client.post(page).url == VERIFY
    assert operator.email not in client.get(VERIFY).text
    assert client.post(f"{VERIFY}?next=/admin/", {"code": code(key)}).url == "/admin/"
    assert client.get("/admin/").status_code == 200
    assert client.session.session_key != before


@pytest.mark.parametrize(
    "onward", ["https://elsewhere.example/", "//elsewhere.example", "/\\elsewhere.example", "x"]
)
def test_it_leads_on_only_within_the_portal(operator, onward):
    key, _codes = enrolled(operator)
    assert signed_in(operator).post(VERIFY, {"code": code(key)}, query_params={"next": onward}).url == "/"


def test_one_can_sign_out_halfway(operator):
    enrolled(operator)
    client = signed_in(operator)
    client.post(reverse("portal:logout"))
    assert client.get("/admin/").url.startswith("/admin/login/")


def test_each_code_works_once_and_only_for_its_owner(operator, supervisor):
    key, recovery = enrolled(operator)
    for good in (code(key), recovery[0].upper().replace("-", " ")):
        two_factor.check_code(operator, good)
        with pytest.raises(RuleError, match="wrong or has been used"):
            two_factor.check_code(operator, good)
        let_time_pass(60)
    with pytest.raises(RuleError, match="wrong"):
        two_factor.check_code(operator, enrolled(supervisor)[1][0])
    assert audited()[:4] == ["enabled", "failed", "recovery_code_used", "failed"]


def test_wrong_codes_double_the_wait_in_every_session(operator):
    key, recovery = enrolled(operator)
    for _guess in range(8):
        let_time_pass(100)
        assert "is wrong" in signed_in(operator).post(VERIFY, {"code": "nonsense"}).text
    for right in (code(key), recovery[0]):
        assert re.search(
            r"Try again in 1[012]\d seconds", signed_in(operator).post(VERIFY, {"code": right}).text
        )
    let_time_pass(129)
    assert signed_in(operator).post(VERIFY, {"code": recovery[0]}).status_code == 302


def test_renewing_and_turning_off_need_a_code(operator):
    _key, old = enrolled(operator)
    client = signed_in(operator)
    client.post(VERIFY, {"code": old[0]})
    new = client.post(SETTINGS, {"action": "renew", "code": old[1]}).context["codes"]
    assert "is wrong" in client.post(SETTINGS, {"action": "turn_off", "code": old[2]}).text
    let_time_pass(60)
    client.post(SETTINGS, {"action": "turn_off", "code": new[0]})
    assert signed_in(operator).get("/admin/").status_code == 200
    assert audited()[-1] == "disabled"


def test_the_setting_makes_it_compulsory_for_staff_and_approvers(alfa, auditor, settings):
    settings.CLEARING_REQUIRE_TWO_FACTOR = True
    page = reverse("portal:overview", args=[alfa.tax_id])
    assert signed_in(books.make_member(alfa, Role.PREPARER)).get(page).status_code == 200
    for user, wanted in ((alfa.approver, page), (auditor, "/admin/")):
        client = signed_in(user)
        door = client.get(wanted).url
        assert "The ministry requires this" in client.get(door).text
        given = {"code": code(client.session["offered_two_factor_key"]), "password": books.PASSWORD}
        assert client.post(door, given).context["onward"] == wanted
        assert client.get(wanted).status_code == 200


def test_a_reset_is_by_command_and_ends_the_old_factor(operator, supervisor):
    _key, recovery = enrolled(operator)
    stolen_phone = signed_in(operator)
    stolen_phone.post(VERIFY, {"code": recovery[0]})
    with pytest.raises(NotAllowedError):
        two_factor.remove_second_factor(supervisor, operator)
    with pytest.raises(CommandError, match="Nobody signs in as"):
        call_command("reset_two_factor", "nobody@ministry.example")
    call_command("reset_two_factor", operator.email.upper(), stdout=io.StringIO())
    assert audited()[-1] == "reset"
    assert not RecoveryCode.objects.exists()
    enrolled(operator)
    assert stolen_phone.get("/admin/").url.startswith(VERIFY)
