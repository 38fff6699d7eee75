"""Columns as times: dates in any usual order, counts since 1970, or time since the start."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from entities.arrays import Floats
from entities.clock import DAY_S
from entities.units import TIME
from traces.tables import headings
from traces.tables.dates import CLOCK, EPOCH_S, clock_seconds, compact_dates, in_utc, written_dates
from traces.tables.numbers import clock_text, is_missing, number
from traces.tables.quantities import measured, stated_unit, with_units
from traces.tables.table import Column, Table


class Times(NamedTuple):
    seconds: Floats
    """NaN for an empty cell."""
    is_dated: bool


def row_times(table: Table) -> tuple[Times, list[Column]]:
    """The time of each row, and the column that gave it, or the two for date and time of day."""
    day = table.find("date", headings.DATE)
    names = time_names(table)
    clock = table.find("time", names) if day else table.require("time", names)
    if clock is None and "time" not in table.form.columns:  # a time of day shows by its cells
        clock = next((one for one in table.columns if re.fullmatch(CLOCK, one.cells[0])), None)
        if clock is not None:
            table.facts["columns"]["time"] = clock.heading.text or clock.place + 1
    if day is None or clock is None:
        only = clock or day
        assert only is not None
        return times(table, only), [only]
    first = next((cell for cell in clock.cells if not is_missing(cell)), "")
    if not re.match(CLOCK, first):
        found = times(table, clock)
        if found.is_dated:
            return found, [clock, day]
        cure = f"Correct it, or set {table.prefix}columns.date = 0."
        is_outside = (found.seconds < 0) | (found.seconds > DAY_S)
        table.refuse(clock, is_outside, f"is not a time of day, to go with column {day.label}. {cure}")
        clock = clock._replace(cells=["" if math.isnan(one) else clock_text(one) for one in found.seconds])
    cells = [
        "" if is_missing(one) or is_missing(other) else f"{re.sub('[T ]00:00(:00)?$', '', one)} {other}"
        for one, other in zip(day.cells, clock.cells, strict=True)
    ]
    return times(table, clock._replace(cells=cells)), [clock, day]


def time_names(table: Table) -> tuple[str, ...]:
    """The usual names, then any other of the table's that speaks of a time stamp."""
    keys = (key for column in table.columns for key in column.heading.keys)
    return (
        *headings.TIME,
        *(key for key in keys if re.search("timestamp|datetime|^time(?!zone)|^(local|utc|gmt)time", key)),
    )


def times(table: Table, column: Column) -> Times:
    distinct = [cell for cell in dict.fromkeys(column.cells) if not is_missing(cell)]
    if not distinct:
        return Times(np.full(len(table), np.nan), False)
    if re.fullmatch(CLOCK, distinct[0]):
        return Times(spans_s(table, column, "time"), False)
    if "time" not in table.form.units and (compact := compact_dates(distinct)):
        return Times(in_utc(table, column, compact), True)
    if number(distinct[0], ".") or number(distinct[0], ","):
        return _counts(table, column, distinct)
    return Times(in_utc(table, column, written_dates(table, column, distinct)), True)


def spans_s(table: Table, column: Column, quantity: str) -> Floats:
    """Lengths of time: numbers with a unit, or hours:minutes with or without :seconds."""
    if not any(":" in cell for cell in column.cells):
        return measured(table, column, quantity, TIME)
    spans = []
    for cell in column.cells:
        found = re.fullmatch(CLOCK, cell)
        if found is None and not is_missing(cell):
            raise table.error(column, cell, "is not written as hours:minutes, as others in its column are.")
        spans.append(math.nan if found is None else clock_seconds(*found.groups()))
    return np.array(spans)


def _middle(values: Floats) -> float:
    return float(np.nanquantile(values, 0.5, method="lower"))


def _counts(table: Table, column: Column, distinct: Sequence[str]) -> Times:
    values, suffixes = with_units(table, column, TIME)
    middle = _middle(values)
    fitting = [unit for unit in ("s", "ms", "us", "ns") if EPOCH_S[0] < middle * TIME[unit] < EPOCH_S[1]]
    if fitting and not any(suffixes) and stated_unit(table, column, "time", TIME) is None:
        seconds = values / round(1 / TIME[fitting[0]])
    else:
        seconds = measured(table, column, "time", TIME)
    is_dated = _middle(seconds) > EPOCH_S[0]
    least_s, most_s = EPOCH_S if is_dated else (-EPOCH_S[0], EPOCH_S[0])
    table.refuse(
        column,
        (seconds < least_s) | (seconds > most_s),
        f"is out of range for a time. Check {table.prefix}units.time.",
    )
    if is_dated and all(re.fullmatch(r"\d[.,]\d{1,5}E\+\d+", cell) for cell in distinct):
        raise table.error(
            column, distinct[0], "has been rounded by a spreadsheet. Save the times with all their digits."
        )
    table.facts["times"] = "counted from 1970" if is_dated else "counted from the start"
    return Times(seconds, is_dated)
