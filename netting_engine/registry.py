"""Backends by name, from entry points and from the host's configuration."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pkgutil import resolve_name
from typing import Any

from netting_engine.errors import BackendError
from netting_engine.protocols import CircuitFinder, ComponentFinder, Optimizer

STAGES: dict[str, type] = {"scc": ComponentFinder, "finder": CircuitFinder, "optimizer": Optimizer}

_configured: dict[str, dict[str, str]] = {}


@dataclass(frozen=True)
class Backend:
    stage: str
    name: str
    version: str
    description: str
    instance: Any

    def __str__(self) -> str:
        return f"The {self.stage} backend '{self.name}'"


def configure(backends: Mapping[str, Mapping[str, str]]) -> None:
    """Set the backends known besides entry points, as {stage: {name: "package.module:Class"}}.

    These take precedence over entry points of the same name. Nothing is imported yet.
    """
    if not isinstance(backends, Mapping):
        raise BackendError("Backends must be given as a dictionary of stages.")
    for stage, paths in backends.items():
        _require_stage(stage)
        if not isinstance(paths, Mapping) or not all(
            isinstance(name, str) and isinstance(path, str) for name, path in paths.items()
        ):
            raise BackendError(f"The {stage} backends must map names to paths like 'package.module:Class'.")
    _configured.clear()
    _configured.update({stage: dict(paths) for stage, paths in backends.items()})


def names(stage: str) -> list[str]:
    _require_stage(stage)
    return sorted({*_configured.get(stage, {}), *(point.name for point in _installed(stage))})


def describe(stage: str) -> dict[str, str]:
    """One line about each backend of a stage. A broken one is listed with what is wrong."""
    descriptions = {}
    for name in names(stage):
        try:
            descriptions[name] = load(stage, name).description
        except BackendError as error:
            descriptions[name] = str(error)
    return descriptions


def load(stage: str, name: str) -> Backend:
    """A fresh instance of a backend, or a BackendError that names it."""
    path, package_version = _locate(stage, name)
    try:
        instance = resolve_name(path)()
    except Exception as error:
        raise BackendError(
            f"The {stage} backend '{name}' ({path}) cannot be loaded: {type(error).__name__}: {error}"
        ) from error
    protocol = STAGES[stage]
    if not isinstance(instance, protocol):
        raise BackendError(f"The {stage} backend '{name}' ({path}) does not implement {protocol.__name__}.")
    version = str(getattr(instance, "version", package_version))
    description = inspect.cleandoc(type(instance).__doc__ or name).partition("\n")[0]
    return Backend(stage, name, version, description, instance)


def _locate(stage: str, name: str) -> tuple[str, str]:
    known = names(stage)
    if name not in known:
        raise BackendError(f"There is no {stage} backend '{name}'. Choose from: {', '.join(known)}.")
    if name in _configured.get(stage, {}):
        return _configured[stage][name], "unversioned"
    points = [point for point in _installed(stage) if point.name == name]
    if len(points) > 1:
        paths = " and ".join(sorted(point.value for point in points))
        raise BackendError(f"The {stage} backend '{name}' is installed more than once: {paths}.")
    (point,) = points
    return point.value, _package_version(point)


def _require_stage(stage: str) -> None:
    if stage not in STAGES:
        raise BackendError(f"There is no stage '{stage}'. The stages are: {', '.join(STAGES)}.")


def _installed(stage: str) -> list[EntryPoint]:
    return list(_all_entry_points().select(group=f"netting_engine.{stage}"))


# Both read package metadata from disk, which is too slow to repeat for every page that lists backends.
_all_entry_points = cache(entry_points)


@cache
def _package_version(point: EntryPoint) -> str:
    return point.dist.version if point.dist else "unversioned"
