"""The API against its own schema. Raise FUZZ_EXAMPLES or change FUZZ_SEED to look further."""

import os

import pytest
import schemathesis
from django.core import signals
from django.db import close_old_connections
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema
from hypothesis import HealthCheck, Phase, given, seed
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from schemathesis import GenerationMode, checks

from clearing.api.schema import openapi
from clearing.site.wsgi import application
from tests.clearing.api.client import Api
from tests.clearing.full_books import QUICK_BACKENDS, api_example, fill_books, undone

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 5))
SEED = int(os.environ.get("FUZZ_SEED", 2020))


@pytest.fixture
def connection_kept_open():
    """As Django's test client does; the WSGI application would close the test's transaction."""
    for signal in (signals.request_started, signals.request_finished):
        signal.disconnect(close_old_connections)
    yield
    for signal in (signals.request_started, signals.request_finished):
        signal.connect(close_old_connections)


def test_the_schema_is_valid_and_complete():
    validate_schema(openapi())
    assert not GENERATOR_STATS, "drf-spectacular had to guess"
    operations = [operation for methods in openapi()["paths"].values() for operation in methods.values()]
    assert all(each["summary"] and each["security"] == [{"token": []}] for each in operations)


def test_no_request_fails_and_every_answer_fits_the_schema(
    sound_books, supervisor, settings, connection_kept_open, signing_on
):
    settings.CLEARING_API_RATE = 10**6
    full = fill_books()
    secrets = {False: Api.of(full.own.company).secret, True: Api(supervisor).secret}
    for found in schemathesis.openapi.from_wsgi("/api/v1/schema/", application).get_all_operations():
        operation = found.ok()
        name = operation.definition.raw["operationId"]
        parts, body = api_example(name, operation.path, full.own, full.plan)
        parts = {part.name: parts[part.name] for part in operation.path_parameters}
        for_ministry = "/rounds/" in operation.path or operation.definition.raw["tags"] == ["prospects"]
        secret = secrets[for_ministry]

        real = {"body": {"files": [b"a,b"]} if name == "start_import" else body} if operation.body else {}
        response = check(operation.Case(path_parameters=parts, **real), secret)
        assert response.status_code < 300, (name, response.text)
        for mode in GenerationMode:
            fuzz(operation, mode, secret, parts, body)


def check(case, secret, *more_checks):
    conformance = [
        checks.not_a_server_error,
        checks.status_code_conformance,
        checks.content_type_conformance,
        checks.response_schema_conformance,
    ]
    with undone():
        response = case.call(headers={"Authorization": f"Bearer {secret}"})
    case.validate_response(response, checks=[*conformance, *more_checks])
    return response


def fuzz(operation, mode, secret, parts, body):
    """Generated ids hardly ever exist, so valid cases get real ones most of the time."""

    @seed(SEED)
    @hypothesis_settings(
        max_examples=EXAMPLES,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy(generation_mode=mode), st.integers(0, 3))
    def run(case, realism):
        if mode == GenerationMode.NEGATIVE:
            check(case, secret, checks.negative_data_rejection)
            return
        if realism:
            case.path_parameters = parts
        if isinstance(case.body, dict) and (realism > 1 or body == QUICK_BACKENDS):
            case.body |= body
        check(case, secret)

    run()
