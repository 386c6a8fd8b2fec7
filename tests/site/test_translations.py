import re

from django.utils import translation

from tests.site import catalogue

PLACEHOLDER = re.compile(r"%\(\w+\)[sd]|</?\w+|\{\w*\}")


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def test_every_text_has_its_romanian_and_none_is_left_over():
    """`make messages` brings the catalogue up to date."""
    romanian = catalogue.romanian()
    assert {(m.context, m.id) for m in catalogue.wanted() if m.id} == {
        (m.context, m.id) for m in romanian if m.id
    }
    assert catalogue.untranslated(romanian) == []


def test_translations_keep_their_placeholders_and_use_commas_below():
    for message in filter(lambda m: m.id, catalogue.romanian()):
        english, romanian = forms(message.id), forms(message.string)
        available = set(PLACEHOLDER.findall(" ".join(english)))
        assert set(PLACEHOLDER.findall(romanian[-1])) == set(PLACEHOLDER.findall(english[-1])), message.id
        assert all(set(PLACEHOLDER.findall(form)) <= available for form in romanian), message.id
        assert not re.search("[şţŞŢ]", " ".join(romanian)), message.id


def test_the_catalogue_is_compiled_and_in_use():
    with translation.override("ro"):
        assert translation.gettext("Invoices") == "Facturi"
