import re

import pytest
from django.urls import reverse

from clearing.portal.help.pages import TOPICS
from tests.clearing.portal.visits import get, words

pytestmark = pytest.mark.brings_own_database

QUESTIONS = {
    "en": ["What you gain", "The legal effect", "How to book it", "Cash-basis VAT", "Whom to ask"],
    "ro": [
        "Ce câștigați",
        "Efectul juridic",
        "Cum înregistrați în contabilitate",
        "TVA la încasare",
        "Pe cine întrebați",
    ],
}


def linked_topics(page):
    return set(re.findall(r'href="/help/(\w+)/"', page.text))


@pytest.mark.parametrize("language", QUESTIONS)
def test_each_topic_answers_the_five_questions_without_signing_in(client, language):
    assert linked_topics(client.get(reverse("portal:help"))) == set(TOPICS)
    for topic in TOPICS:
        page = client.get(reverse("portal:help_topic", args=[topic]), headers={"accept-language": language})
        article = page.text.partition("<article")[2].partition("</article>")[0]
        sections = re.findall(r"<h2[^>]*>(.*?)</h2>\s*<(?:p|ul)>", article)
        assert sections == QUESTIONS[language], topic
    assert client.get("/help/frame/").status_code == 404


def test_help_stands_beside_each_decision(circuit, alfa):
    assert linked_topics(get(alfa, "offer", circuit.round_id)) == {"answering"}
    assert linked_topics(get(alfa, "circuit", circuit.pk)) == {"answering"}
    assert linked_topics(get(alfa, "consent_new")) == {"consent"}
    assert linked_topics(get(alfa, "reconciliation")) == {"reconciling"}
    assert linked_topics(get(alfa, "journal")) == {"booking"}


def test_help_says_what_an_acceptance_is_on_this_installation(client, settings):
    address = reverse("portal:help_topic", args=["answering"])
    assert "is recorded consent" in words(client.get(address))
    settings.CLEARING_REQUIRE_SIGNATURES = True
    assert "is recorded consent" not in words(client.get(address))


def test_the_footer_leads_to_the_contact_details_of_the_settings_and_no_others(client, settings):
    page = client.get(reverse("portal:contact"))
    footer = set(re.findall(r'href="/(\w+)/"', page.text.partition("<footer")[2]))
    assert footer >= {"help", "contact", "terms", "privacy", "accessibility"}
    assert "has not published contact details" in words(page)

    settings.CLEARING_CONTACT_EMAIL, settings.CLEARING_CONTACT_PHONE = "help@ministry.example", "+40 00 000"
    text = client.get(reverse("portal:contact")).text
    assert 'href="mailto:help@ministry.example"' in text
    assert 'href="tel:+4000000"' in text
