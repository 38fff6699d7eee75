"""The tables of a scenario, read from the study's own copies of its files."""

from collections.abc import Callable

from entities.inputs import Inputs
from simcore.engine.setup import Setup


def inputs_of(setup: Setup, warn: Callable[[str], None]) -> Inputs:
    return _Unread()  # type: ignore[return-value]


class _Unread:
    pass
