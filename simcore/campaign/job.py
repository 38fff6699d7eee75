"""One run of a study. Every way of executing a study ends up here."""

import math
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from entities.errors import InfeasibleError
from entities.streams import Streams
from simcore.campaign.study import Study
from simcore.engine.engine import Engine, Turn
from simcore.engine.referee import PolicyError, Referee
from traces.archives import archive_bytes
from traces.folder import FAILURES
from traces.journal import Entry, RunKey
from traces.recorder import Recorder

REPORT_EVERY_S = 0.25
MOST_ATTEMPTS = 3  # a run that takes this many workers with it is marked failed


class Outcome(NamedTuple):
    entry: Entry
    files: dict[str, Path | bytes]


def perform(
    study: Study, key: RunKey, folder: Path, report: Callable[[float], object] | None = None
) -> Outcome:
    """Simulate a run, with its tables streamed into a folder. `report` is told the share that is done."""
    point = study.points[key.point]
    contender, started_s = point.contenders[key.policy], time.perf_counter()
    recorder = Recorder(folder, *key)
    engine = Engine(point.setup, key.run, contender.schedule, recorder)
    files: dict[str, Path | bytes] = {}
    referee = turn = error = None
    try:
        with contender.loaded(), _seeded_globals(engine.streams):
            makers = [algorithm.maker() for algorithm in contender.algorithms]
            try:
                referee = Referee(makers, engine.streams)
                for turn in _turns(engine, report):
                    engine.answer(turn, referee.ask(turn.method, turn.observation))
                turn = None
                figures = referee.metrics() | engine.metrics()
            except (PolicyError, InfeasibleError) as failure:
                error = str(failure) if isinstance(failure, PolicyError) else f"infeasible: {failure}"
                figures = _without_averages(engine)
        if turn is not None:
            files[FAILURES] = archive_bytes(point.setup.kind, turn.observation)
        engine.meter.finish(queue_table=error is None)
        files |= recorder.close()
    finally:
        recorder.abandon()

    row: dict[str, Any] = {"status": "ok" if error is None else "failed"}
    row |= {
        name: _plain(figures[name]) for name in sorted(figures, key=lambda name: name.startswith("policy_"))
    }
    row["policy_cpu_s"] = referee.cpu_s if referee else 0.0
    row["run_wall_s"] = time.perf_counter() - started_s
    row["failed_slot"] = None if error is None else engine.meter.slots
    row["error"] = None if error is None else f"slot {engine.meter.slots}: {error}"
    if row["availability"] == 0:
        engine.warnings["No queue ever had a path to the core in some runs. Is any satellite in view?"] = None
    return Outcome(Entry(key, row, list(engine.warnings)), files)


def lost(key: RunKey) -> Outcome:
    error = (
        f"{MOST_ATTEMPTS} workers in turn died during this run: the policy may crash or exhaust the memory"
    )
    return Outcome(Entry(key, {"status": "failed", "error": error}, provisional=True), {})


def _turns(engine: Engine, report: Callable[[float], object] | None) -> Iterator[Turn]:
    due_s = time.monotonic() + REPORT_EVERY_S
    for turn in engine.advance():
        if turn is not None:
            yield turn
        elif report is not None and time.monotonic() > due_s:
            report(engine.meter.slots / engine.clock.slots)
            due_s = time.monotonic() + REPORT_EVERY_S


def _without_averages(engine: Engine) -> dict[str, Any]:
    """A failed run accounts for its bits, but has no figure that could be taken for a result."""
    figures = engine.metrics()
    kept = {name: figures[name] for name in (*engine.meter.totals(), "horizon_s", "satellites_dropped")}
    return dict.fromkeys(figures) | kept | {"completed": False}


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def _seeded_globals(streams: Streams) -> Iterator[None]:
    """A policy that draws from `random` or `numpy.random`, and not from `self.rng`, repeats as well."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    seed = int(streams.generator("policy.globals").integers(2**32))
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
