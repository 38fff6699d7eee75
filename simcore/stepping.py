"""Stepping a run by hand, as a learning agent does."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from entities.arrays import Floats
from entities.errors import InputError, naming, warn
from entities.orbits.constellation import dropped_message
from simcore.campaign.study import unused_key_warnings
from simcore.engine.engine import Engine, Schedule, Turn
from simcore.engine.setup import Setup
from simcore.scenario.loading import ScenarioSource, load_scenario


class Simulation:
    """One run of a scenario, in which the caller is the policy.

    It meets the same world as run number `run` of a study with the same seed.
    """

    def __init__(
        self, scenario: ScenarioSource, values: Mapping[str, Any] | None = None, *, run: int = 0
    ) -> None:
        loaded = load_scenario(scenario, values)
        if loaded.settings.sweep:
            raise InputError(
                f"{loaded.source}: '{next(iter(loaded.settings.sweep))}' is swept. Give it one value."
            )
        setup = Setup.read(loaded)
        self._warned = set[str]()
        self._warn([*setup.geometry.warnings, *unused_key_warnings([loaded])])
        with naming(loaded.source):
            self._engine = Engine(setup, run, Schedule())
        self._warn(self._engine.warnings)
        self._moments = self._engine.advance()
        self._turn: Turn | None = None

    @property
    def slot(self) -> int:
        """The number of the slot that the next step delivers, from 0."""
        return self._engine.meter.slots

    @property
    def done(self) -> bool:
        """Whether the time is up, or the batch is through."""
        return self._engine.done

    def observe(self) -> Any:
        """The kind's `Observation` for the present slot, after its arrivals."""
        return self._present_turn().observation.sealed()

    def step(self, allocation: Any = None) -> Floats:
        """Deliver the present slot, and return the bits delivered from each queue.

        Without an allocation the last one stands. One that breaks a rule raises `InfeasibleError`, and the
        slot can be tried again.
        """
        turn = self._present_turn()
        if allocation is not None:
            self._engine.answer(turn, allocation)
        backlog_bits = self._engine.queues.ledger.backlog_bits
        before_bits, self._turn = backlog_bits.copy(), None
        next(self._moments)
        self._warn(self._engine.warnings)
        if self.done and (dropped := self.metrics()["satellites_dropped"]):
            warn(dropped_message(dropped))
        return before_bits - backlog_bits

    def metrics(self) -> dict[str, Any]:
        """The figures so far, named as in the table of runs. An undefined one is None."""
        return self._engine.metrics()

    def positions(self) -> pd.DataFrame:
        """Where everything is: `part`, `id`, `latitude_deg`, `longitude_deg` and `height_m`."""
        if not self.done:
            self._present_turn()
        return pd.DataFrame(self._engine.network.positions())

    def _present_turn(self) -> Turn:
        if self.done:
            raise RuntimeError("the run is over. Make a new Simulation for another.")
        if self._turn is None:
            self._turn = next(self._moments)
        assert self._turn is not None
        return self._turn

    def _warn(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warn(message)
