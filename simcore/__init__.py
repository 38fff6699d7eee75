"""Skyhaul, a discrete-event simulator for satellite-terrestrial networks. This module is its public API."""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from entities.errors import InfeasibleError, InputError, SkyhaulWarning
    from policies import Policy
    from simcore.campaign.runner import run
    from simcore.catalogue import available, init
    from simcore.inspection import check
    from simcore.one_slot import Solution, solve
    from simcore.reproduction import reproduce
    from simcore.scenario.loading import Scenario, load_scenario
    from simcore.sightings import visible
    from simcore.stepping import Simulation
    from traces.report.figure import Figure
    from traces.report.verdict import Verdict
    from traces.results import Results, open_results

__all__ = [
    "Figure",
    "InfeasibleError",
    "InputError",
    "Policy",
    "Results",
    "Scenario",
    "Simulation",
    "SkyhaulWarning",
    "Solution",
    "Verdict",
    "available",
    "check",
    "init",
    "load_scenario",
    "open_results",
    "reproduce",
    "run",
    "solve",
    "visible",
]

# Each module is imported on first use, so that the command line starts at once.
_NAMES_BY_MODULE = {
    "entities.errors": ("InfeasibleError", "InputError", "SkyhaulWarning"),
    "policies": ("Policy",),
    "simcore.campaign.runner": ("run",),
    "simcore.catalogue": ("available", "init"),
    "simcore.inspection": ("check",),
    "simcore.one_slot": ("Solution", "solve"),
    "simcore.reproduction": ("reproduce",),
    "simcore.scenario.loading": ("Scenario", "load_scenario"),
    "simcore.sightings": ("visible",),
    "simcore.stepping": ("Simulation",),
    "traces.report.figure": ("Figure",),
    "traces.report.verdict": ("Verdict",),
    "traces.results": ("Results", "open_results"),
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'simcore' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__


def _check_packages_are_ours() -> None:
    for package in ("entities", "policies", "traces"):
        spec = importlib.util.find_spec(package)
        if (
            spec
            and spec.origin
            and Path(spec.origin).resolve().parent.parent != Path(__file__).resolve().parents[1]
        ):
            raise ImportError(f"{spec.origin} hides Skyhaul's package '{package}', so give it another name.")


_check_packages_are_ours()
