import re
from datetime import date
from functools import cache
from importlib.resources import files

import pytest
from babel.messages.pofile import read_po
from django.contrib.auth import password_validation
from django.template.defaultfilters import filesizeformat
from django.utils import translation
from django.utils.formats import date_format

from tests.site import catalogue
from tests.site.library_texts import FROM_LIBRARIES

PLACEHOLDER = re.compile(r"%\(\w+\)[sd]|%[sd]|</?\w+|\{\w*\}")

# What docs/glossary.md rules out, and what to write instead.
FAULTS = {
    r"[şţ]": "ș and ț, with a comma below",
    r"“": "„ to open a quotation",
    r"\bnot\w+ de credit": "factură storno",
    r"\bmandat": "împuternicire",
    r"\bstatut": "stare",
    r"\bincert": "neclarificat",
    r"\bagreat": "convenit",
    r"\bajust": "regularizare",
    r"\bnerevendicat": "neînscrisă",
    r"\bplafon\w* demonstrat": "maxim teoretic",
    r"\b[țt]in\w* pe loc": "sume blocate",
    r"\bregistr\w+ fiscal": "registrul ANAF",
    r"\bcompani(e|a|ei|i|ile|ilor)\b": "firmă",
    r"\bfactur\w+ (este |a fost )?(ne)?plătit[ăe]\b": "achitată, neachitată",
    r"\bemail": "e-mail",
    r"\bnici (un|o)\b": "niciun, nicio",
    r"dumneavoastră|\bdvs(?!\.)|\bdvs\.\.": "dvs.",
    r"\b(tu|tău|ta|tale|poți|ești|dorești)\b": "the polite plural",
    r"^(șterge|adaugă|salvează|caută|schimbă|alege|selectează|închide|trimite|descarcă|încarcă|vezi)\b": (
        "the polite plural"
    ),
    r"\b(sa fie|si|daca|fara|pana|dupa|catre|inca)\b": "its diacritics",
}

romanian = cache(catalogue.romanian)


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def messages():
    return [message for message in romanian() if message.id]


def faults_in(text):
    words = re.sub(r"%\(\w+\)", "", text).lower()
    return [remedy for pattern, remedy in FAULTS.items() if re.search(pattern, words)]


def test_every_text_has_its_romanian_and_none_is_left_over():
    """`make messages` brings the catalogue up to date."""
    assert {(m.context, m.id) for m in catalogue.wanted() if m.id} == {(m.context, m.id) for m in messages()}
    assert catalogue.untranslated(romanian()) == []


def test_translations_keep_their_placeholders():
    for message in messages():
        english, translated = forms(message.id), forms(message.string)
        available = set(PLACEHOLDER.findall(" ".join(english)))
        assert set(PLACEHOLDER.findall(translated[-1])) == set(PLACEHOLDER.findall(english[-1])), message.id
        assert all(set(PLACEHOLDER.findall(form)) <= available for form in translated), message.id


def test_translations_follow_the_glossary():
    texts = [text for message in messages() for text in forms(message.string)]
    assert {text: remedies for text in texts if (remedies := faults_in(text))} == {}


@pytest.mark.parametrize(
    "text",
    ["Note de credit", "Plafon demonstrat", "Datorii ținute pe loc", "Șterge", "ca parola sa fie", "Fişier"],
)
def test_the_check_of_the_glossary_notices(text):
    assert faults_in(text)


def test_a_count_from_twenty_on_is_joined_to_its_noun_by_de():
    for message in filter(lambda m: m.pluralizable, messages()):
        _one, few, many = message.string
        if re.search(r"%\(count\)s (?!cu |din |de |în )\w", few):
            assert "%(count)s de " in many, many


def test_columns_of_companies_say_supplier_and_customer():
    with translation.override("ro"):
        suppliers = {translation.gettext(text) for text in ("Supplier", "creditor")}
        customers = {translation.gettext(text) for text in ("Customer", "debtor", "You are owed by")}
    assert {text.lower() for text in suppliers} == {"furnizor"}
    assert {text.lower() for text in customers} == {"client"}


def test_django_s_own_texts_are_put_right():
    day = date(2026, 11, 21)
    with translation.override("ro"):
        assert translation.gettext("Invoices") == "Facturi"
        assert date_format(day) == "21 noiembrie 2026"
        assert date_format(day, "SHORT_YEAR_MONTH_FORMAT") == "nov. 2026"
        assert [filesizeformat(size) for size in (20, 5530)] == ["20\xa0de\xa0octeți", "5,4\xa0KB"]
        hints = password_validation.password_validators_help_texts()
    assert hints[0] == "Parola trebuie să aibă cel puțin 12 caractere."
    assert not faults_in(" ".join(hints))


def test_no_date_format_of_ours_gives_a_month_a_capital():
    """`M` does so in every language. The named formats differ by language."""
    spelled_out = re.compile(r"""(date_format\(.*|\|date:)["'][^"'_%]*\bM\b""")
    folders = [catalogue.CHECKOUT / name for name in ("companies", "invoices", "clearing", "templates")]
    paths = [
        path for folder in folders for path in folder.rglob("*") if path.suffix in (".py", ".html", ".txt")
    ]
    assert [path.name for path in paths if spelled_out.search(path.read_text())] == []


def test_the_libraries_still_have_the_texts_that_we_rewrite():
    """One that a new version rewords would fall back to the library's Romanian unnoticed."""
    django, api = files("django"), files("rest_framework")
    in_django = set()
    for part in ("conf", "contrib/auth", "contrib/admin"):
        with (django / part / "locale/en/LC_MESSAGES/django.po").open("rb") as file:
            in_django |= {(message.context, message.id) for message in read_po(file)}
    in_api = (api / "fields.py").read_text() + (api / "exceptions.py").read_text()
    for (library, context), texts in FROM_LIBRARIES.items():
        for text in texts:
            assert (context, text) in in_django if library == "django" else forms(text)[0] in in_api, text
