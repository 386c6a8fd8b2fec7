import pytest

from tests.clearing.api.client import Api


@pytest.fixture
def api(alfa):
    return Api.of(alfa)
