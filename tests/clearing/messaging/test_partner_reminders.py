from datetime import timedelta

import pytest
from django.utils import timezone

from clearing.messaging import partner_reminders
from clearing.messaging.partner_reminders import invite_or_remind, last_reminded
from clearing.models import Mail, Notice
from companies.errors import NotAllowedError, RuleError
from companies.models import Company, Role
from companies.tax_ids import with_check_digit
from tests import books
from tests.clearing.api.client import Api
from tests.clearing.messaging.test_digests import forget, sent
from tests.clearing.portal.visits import post, words


def test_a_partner_that_has_joined_and_one_that_has_not_look_the_same_to_the_sender(alfa, beta):
    stranger = Company.objects.create(tax_id=with_check_digit(970_000_001), name=beta.name)
    seen = []
    for partner in (beta, stranger):
        books.owe(partner, alfa, 1234_00, confirmed=False)
    forget()
    for partner in (beta, stranger):
        page = words(post(alfa, "partner_remind", partner.tax_id, email=f"A@{partner.pk}.example"))
        letter = Mail.objects.get(to=f"a@{partner.pk}.example")
        again = Api.of(alfa).post(f"partners/{partner.tax_id}/remind/", status=409)
        assert again["code"] == "limit"
        assert "1,234" not in letter.body
        assert alfa.name in letter.subject
        text = page + letter.body
        seen.append(text.replace(partner.tax_id, "").replace(f"@{partner.pk}.", ""))
    assert seen[0] == seen[1]
    [reminder] = sent()[beta.approver.email]
    assert "1 partner asks you to check your invoices" in reminder.body


def test_limits_count_only_what_the_sender_has_sent(alfa, beta, gama, ring, monkeypatch):
    forget()
    for number in range(3):
        invite_or_remind(alfa.approver, alfa, beta, f"try{number}@beta.example")
    for email in ("", "try0@beta.example", "try3@beta.example"):
        with pytest.raises(RuleError, match="already written"):
            invite_or_remind(alfa.approver, alfa, beta, email)
    assert (Notice.objects.count(), Mail.objects.count()) == (1, 3)
    assert last_reminded(gama, [beta]) == {}
    assert set(last_reminded(alfa, [beta, gama])) == {beta.pk}

    monkeypatch.setattr(partner_reminders, "PER_ADDRESS_PER_DAY", 1)
    Api.of(gama).post(f"partners/{beta.tax_id}/remind/", {"email": "try0@beta.example"})
    assert (Notice.objects.count(), Mail.objects.count()) == (2, 3)

    monkeypatch.setattr(partner_reminders, "PER_COMPANY_PER_DAY", 3)
    with pytest.raises(RuleError, match="today"):
        invite_or_remind(alfa.approver, alfa, gama)
    next_week = timezone.now() + timedelta(days=7, minutes=1)
    monkeypatch.setattr(timezone, "now", lambda: next_week)
    invite_or_remind(alfa.approver, alfa, beta)
    assert Notice.objects.count() == 3


def test_who_may_write_to_whom(alfa, beta, delta, ring, operator, auditor):
    forget()
    for actor, sender in ((books.make_member(alfa, Role.VIEWER), alfa), (auditor, None), (operator, alfa)):
        with pytest.raises(NotAllowedError):
            invite_or_remind(actor, sender, beta)
    with pytest.raises(RuleError, match="no invoice with this company"):
        invite_or_remind(alfa.approver, alfa, delta)
    with pytest.raises(RuleError, match="valid email"):
        invite_or_remind(alfa.approver, alfa, beta, "a@b.example\nBcc: c@d.example")
    invite_or_remind(operator, None, delta, "office@delta.example")
    letters = sent()
    assert "The ministry asks you" in letters[delta.approver.email][0].body
    assert delta.tax_id in letters["office@delta.example"][0].body
