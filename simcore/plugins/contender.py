"""A policy as it takes part in a study: a label, one or two algorithms, and when they are called."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from entities.errors import InputError, naming
from entities.kind import Kind
from simcore.engine.engine import Schedule
from simcore.plugins.algorithm import Algorithm
from simcore.plugins.captured import loading
from simcore.plugins.code import Code, find_code
from simcore.scenario.settings import PartSettings, PolicySettings


@dataclass(frozen=True)
class Contender:
    schedule: Schedule
    algorithms: Sequence[Algorithm]
    """The first that can allocate does, and the last that can plan."""

    @contextmanager
    def loaded(self) -> Iterator[None]:
        with ExitStack() as stack:
            for captured in dict.fromkeys(algorithm.code.captured for algorithm in self.algorithms):
                stack.enter_context(loading(captured))
            yield


def enter(label: str, settings: PolicySettings, kind: Kind, codes: dict[str, Code]) -> Contender:
    """Find and check a policy. `codes` keeps what each `use` stands for, so that a file is read once."""

    def checked(part: PartSettings, use: str) -> tuple[Algorithm, set[str]]:
        if use not in codes:
            codes[use] = find_code(use, kind.name)
        algorithm = Algorithm(codes[use], part.model_extra or {})
        with loading(algorithm.code.captured):
            methods = algorithm.methods()
            algorithm.checked_options()
        return algorithm, methods

    with naming(f"policy '{label}'"):
        main, methods = checked(settings, settings.use or label)
        algorithms = [main]
        if settings.epoch is not None:
            with naming("epoch"):
                if settings.epoch.use is None:
                    raise InputError("the key 'use' is required.")
                planner, its_methods = checked(settings.epoch, settings.epoch.use)
                if "plan" not in its_methods:
                    raise InputError(f"'{settings.epoch.use}' has no method plan(self, observation).")
            algorithms.append(planner)
            methods.add("plan")
        if "allocate" not in methods:
            algorithms.insert(0, checked(PartSettings(), kind.default_policies[0])[0])
    every = settings.every or kind.allocates_every
    return Contender(Schedule(every, settings.wake_on_failure, "plan" in methods), algorithms)


def label_policies(policies: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    """Each name, `file.py:Name`, `module:Name` or Python object under the label that it has in results."""
    if isinstance(policies, Mapping):
        return dict(policies)
    labelled: dict[str, Any] = {}
    for policy in policies:
        if isinstance(policy, str):
            label = policy.rpartition(":")[2] or policy
        else:
            label = getattr(policy, "__name__", type(policy).__name__).strip("<>")
        if policy in labelled.values():
            raise InputError(
                f"policy '{label}' is given twice. To vary its options, use [policy.<label>] tables."
            )
        namesakes = (f"{label}-{number}" for number in range(2, len(policies) + 2))
        labelled[next(name for name in (label, *namesakes) if name not in labelled)] = policy
    return labelled
