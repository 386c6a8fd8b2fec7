import pytest

from netting_engine import registry
from netting_engine.optimizers.optimal.exact import ExactSolver


@pytest.fixture
def register(monkeypatch):
    """Register a class of the calling test's module as the backend 'plugin'."""
    monkeypatch.setattr(registry, "_configured", {})

    def register(stage, backend):
        path = backend if isinstance(backend, str) else f"{backend.__module__}:{backend.__qualname__}"
        registry.configure({stage: {"plugin": path}})

    return register


@pytest.fixture
def as_if_large(monkeypatch):
    """Send small graphs, whose optimum is known, down the path that large ones take."""
    monkeypatch.setattr(ExactSolver, "can_go_on", lambda self, job: False)
