"""The engine's only tie to Django: the NETTING_BACKENDS setting and its system check."""

from contextlib import suppress
from typing import Any

from django.apps import AppConfig
from django.conf import settings
from django.core import checks

from netting_engine import registry
from netting_engine.errors import BackendError


class NettingEngineConfig(AppConfig):
    name = "netting_engine"
    verbose_name = "Netting engine"

    def ready(self) -> None:
        # A malformed setting is reported by the check, with a hint instead of a traceback.
        with suppress(BackendError):
            _configure_registry()
        checks.register(check_backends, "netting_engine")


def check_backends(**kwargs: Any) -> list[checks.CheckMessage]:
    try:
        _configure_registry()
    except BackendError as error:
        hint = 'Write NETTING_BACKENDS = {"optimizer": {"name": "package.module:Class"}}.'
        return [checks.Error(str(error), hint=hint, obj="NETTING_BACKENDS", id="netting_engine.E001")]

    # A warning, since one broken plugin must not stop a service that uses other backends.
    messages: list[checks.CheckMessage] = []
    for stage in registry.STAGES:
        for name in registry.names(stage):
            try:
                registry.load(stage, name)
            except BackendError as error:
                hint = "Plans that choose it will be refused. Repair it or remove it."
                messages.append(checks.Warning(str(error), hint=hint, id="netting_engine.W001"))
    return messages


def _configure_registry() -> None:
    registry.configure(getattr(settings, "NETTING_BACKENDS", {}))
