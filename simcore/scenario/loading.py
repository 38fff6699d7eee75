"""A scenario from a file, a bundled name or a dictionary."""

import copy
import os
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from entities.errors import InputError, naming, suggest
from entities.kind import find_kind
from entities.settings import Settings
from simcore.scenario.keys import Table, assign, canonical, flatten, plain
from simcore.scenario.messages import explain
from simcore.scenario.settings import ScenarioSettings, settings_model
from traces.text import decode, read_bytes

BUNDLED = Path(__file__).parent.parent / "scenarios"
# These say what to compute and how to show it. A results folder takes any value of them.
REQUEST_KEYS = (
    "description",
    "runs",
    "policies",
    "statistics.baseline",
    "statistics.until",
    "statistics.max_runs",
)
NOT_SWEPT = (*REQUEST_KEYS, "sweep", "network.kind")


class Scenario:
    """A checked scenario. `load_scenario` makes one."""

    source: str
    """The bundled name or the path that it was loaded from."""
    settings: ScenarioSettings
    """Every key as a read-only attribute, such as `settings.time.slot_s`. A swept key has its first value."""

    def __init__(self, source: str, table: Table, own_keys: Iterable[str], values: Mapping[str, Any]) -> None:
        self.source, self._table = source, copy.deepcopy(table)
        self._own_keys = set(own_keys)  # those that the user wrote, as opposed to a bundled file
        with naming(source):
            for typed_key, value in values.items():
                key = canonical(typed_key)
                assign(self._table, key, plain(value, key, Path.cwd()))
                if isinstance(self._table.get("sweep"), dict):
                    self._table["sweep"].pop(key, None)
                self._own_keys |= {name for name, _ in flatten({key: value}) if value is not None}
            self.settings = _validated(self._table)
            for swept in self.settings.sweep:
                for key in (*map(canonical, values), *self.settings.sweep):
                    if key.startswith(f"{swept}."):
                        raise InputError(
                            f"sweep: the values of '{swept}' would replace '{key}'. Put it in each."
                        )

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with these dotted keys set. None removes a key. A key that is set is no longer swept."""
        return Scenario(self.source, self._table, self._own_keys, values)

    def __repr__(self) -> str:
        return f"<Scenario {self.source}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario, (self.source, self._table, self._own_keys, {})


def unused_keys(scenarios: Sequence[Scenario]) -> dict[str, str]:
    """The keys that have no effect in any of these scenarios, each with the reason."""
    unused = []
    for scenario in scenarios:
        tables = {name: table for name, table in scenario.settings if isinstance(table, Settings)}
        unused.append({f"{name}.{key}": why for name in tables for key, why in tables[name].unused().items()})
    return {key: why for key, why in unused[0].items() if all(key in keys for keys in unused)}


def is_users_key(scenario: Scenario, key: str) -> bool:
    return any(f"{own}.".startswith(f"{key}.") for own in scenario._own_keys)


ScenarioSource: TypeAlias = Scenario | Mapping[str, Any] | str | os.PathLike[str]


def load_scenario(source: ScenarioSource, values: Mapping[str, Any] | None = None) -> Scenario:
    """Load a TOML file, a bundled scenario or a dictionary of tables, then set the given dotted keys.

    Paths in a file are relative to that file, and all others to the working directory.
    """
    if isinstance(source, Scenario):
        return source.with_values(values or {})
    if isinstance(source, Mapping):
        label, table, is_own = "scenario", plain(source, "", Path.cwd()), True
    else:
        path = _find(os.fspath(source))
        label, is_own = os.fspath(source), path.parent != BUNDLED
        table = plain(_read_toml(path), "", path.absolute().parent)
    if isinstance(table.get("sweep"), dict):  # a dotted key without quotes makes nested tables
        table["sweep"] = {canonical(key): tried for key, tried in flatten(table["sweep"])}
    return Scenario(label, table, [key for key, _ in flatten(table) if is_own], values or {})


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}


def _find(source: str) -> Path:
    path, bundled = Path(source).expanduser(), bundled_scenarios()
    if source in bundled and not path.is_file():
        return bundled[source]
    if not path.exists() and not path.suffix and len(path.parts) <= 1:
        raise InputError(f"'{source}' is neither a file nor a bundled scenario. {suggest(source, bundled)}")
    return path


def _read_toml(path: Path) -> Table:
    text = decode(read_bytes(path), str(path))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


def _validated(table: Table) -> ScenarioSettings:
    table = copy.deepcopy(table)
    for key, tried in dict(table["sweep"] if isinstance(table.get("sweep"), dict) else {}).items():
        if any(f"{key}.".startswith(f"{fixed}.") or fixed.startswith(f"{key}.") for fixed in NOT_SWEPT):
            raise InputError(f"sweep: '{key}' belongs to the whole study, and cannot be swept.")
        if not isinstance(tried, list) or not tried or None in tried:
            raise InputError(f"sweep: '{key}' needs a list of values, none of them null, not {tried!r}.")
        if repeated := [value for place, value in enumerate(tried) if value in tried[:place]]:
            raise InputError(f"sweep: '{key}' has the value {repeated[0]!r} twice.")
        assign(table, key, copy.deepcopy(tried[0]))
    network = table.get("network")
    if not isinstance(network, dict) or not isinstance(network.get("kind"), str):
        raise InputError(
            "network.kind is missing. A scenario needs a [network] table with a kind, like 'uplink'."
        )
    model = settings_model(find_kind(network["kind"]).settings)
    try:
        return model.model_validate(table)
    except ValidationError as error:
        raise InputError(explain(error, model)) from None
