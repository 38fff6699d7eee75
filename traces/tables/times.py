"""Columns as times: dates in any usual order, counts since 1970, or time since the start."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from entities.arrays import Floats
from entities.clock import DAY_S
from entities.errors import InputError
from entities.formats import TimedFormat, zone_of
from entities.units import TIME
from traces.tables import headings
from traces.tables.numbers import is_missing, number
from traces.tables.quantities import measured, stated_unit, with_units
from traces.tables.table import Column, Table

EPOCH_S = (
    3e8,
    5e9,
)  # 1979 to 2128: a count within these is a date, and one below them a time since the start
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_ZONES_H = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_CLOCK = r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
_MOMENT = re.compile(
    r"(?:[a-z]{3,9}, )?(\d{1,4}|[a-z]{3,9})([-/. ]) ?(\d\d?|[a-z]{3,9})[-/., ] ?(\d{1,4})\.?"
    rf"(?:(?:T|_|,? +){_CLOCK} ?(?:([ap])\.?m\.?)?)? ?([a-z]{{0,4}}) ?([+-]\d\d?(?::?\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T_ ]?(\d\d)?(\d\d)?(\d\d)?(Z?)")
_START = datetime(1970, 1, 1)
_EARLIEST_S = (datetime(1900, 1, 1) - _START).total_seconds()


class Times(NamedTuple):
    seconds: Floats
    """NaN for an empty cell."""
    is_dated: bool


def row_times(table: Table) -> tuple[Times, list[Column]]:
    """The time of each row, and the column that gave it, or the two for date and time of day."""
    day = table.find("date", headings.DATE)
    names = time_names(table)
    clock = table.find("time", names) if day else table.require("time", names)
    if day is None or clock is None:
        only = clock or day
        assert only is not None
        return times(table, only), [only]
    first = next((cell for cell in clock.cells if not is_missing(cell)), "")
    if not re.match(_CLOCK, first):
        found = times(table, clock)
        if not found.is_dated:
            raise table.error(
                clock,
                first,
                f"is not a time of day like 13:30, to go with column {day.label}. Correct it, or set "
                f"{table.prefix}columns.date = 0.",
            )
        return found, [clock, day]
    cells = [
        "" if is_missing(one) or is_missing(other) else f"{re.sub('[T ]00:00(:00)?$', '', one)} {other}"
        for one, other in zip(day.cells, clock.cells, strict=True)
    ]
    return times(table, clock._replace(cells=cells)), [clock, day]


def time_names(table: Table) -> tuple[str, ...]:
    """The usual names, then any other of the table's that speaks of a time stamp."""
    keys = (key for column in table.columns for key in column.heading.keys)
    return (*headings.TIME, *(key for key in keys if re.search("timestamp|datetime|^time(?!zone)", key)))


def times(table: Table, column: Column) -> Times:
    distinct = [cell for cell in dict.fromkeys(column.cells) if not is_missing(cell)]
    if not distinct:
        return Times(np.full(len(table), np.nan), False)
    if re.fullmatch(_CLOCK, distinct[0]):
        return Times(spans_s(table, column, "time"), False)
    if "time" not in table.form.units and (compact := _compact_dates(distinct)):
        return Times(_in_utc(table, column, compact), True)
    if number(distinct[0], ".") or number(distinct[0], ","):
        return _counts(table, column, distinct)
    return Times(_in_utc(table, column, _dates(table, column, distinct)), True)


def spans_s(table: Table, column: Column, quantity: str) -> Floats:
    """Lengths of time: numbers with a unit, or hours:minutes with or without :seconds."""
    if not any(":" in cell for cell in column.cells):
        return measured(table, column, quantity, TIME)
    spans = []
    for cell in column.cells:
        found = re.fullmatch(_CLOCK, cell)
        if found is None and not is_missing(cell):
            raise table.error(column, cell, "is not written as hours:minutes, as others in its column are.")
        spans.append(math.nan if found is None else _clock_s(*found.groups()))
    return np.array(spans)


def _clock_s(hours: str | None, minutes: str | None, seconds: str | None) -> float:
    return int(hours or 0) * 3600 + int(minutes or 0) * 60 + float((seconds or "0").replace(",", "."))


def _counts(table: Table, column: Column, distinct: Sequence[str]) -> Times:
    values, suffixes = with_units(table, column, TIME)
    middle = float(np.nanmedian(values))
    fitting = [unit for unit in ("s", "ms", "us", "ns") if EPOCH_S[0] < middle * TIME[unit] < EPOCH_S[1]]
    if fitting and not any(suffixes) and stated_unit(table, column, "time", TIME) is None:
        seconds = values / round(1 / TIME[fitting[0]])
    else:
        seconds = measured(table, column, "time", TIME)
    is_dated = bool(np.nanmedian(seconds) > EPOCH_S[0])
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


def _compact_dates(distinct: Sequence[str]) -> dict[str, datetime] | None:
    """Dates such as 201507220015, if all the cells are."""
    moments = {}
    for cell in distinct:
        if not (found := _COMPACT.fullmatch(cell)):
            return None
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
        try:
            moments[cell] = datetime(year, month, day, hour, minute, second, tzinfo=UTC if found[7] else None)
        except ValueError:
            return None
    return moments


def _dates(table: Table, column: Column, distinct: Sequence[str]) -> dict[str, datetime]:
    """The moment in each cell, in the one order of day, month and year that suits them all."""
    moments, others = {}, []
    for cell in distinct:
        with suppress(ValueError):
            if cell[4:5] == "-" and cell[10:11] in ("", "T", " "):
                moments[cell] = datetime.fromisoformat(cell)
        if cell not in moments:
            others.append(cell)
    given = _timed(table).date_order
    readings: dict[str, dict[str, datetime]] = {
        order: {} for order in ([given] if given else ["dmy", "mdy", "ymd"])
    }
    for cell in others:
        found = _MOMENT.fullmatch(cell)
        for order in list(readings):
            if found and (moment := _moment(found, order, is_given=bool(given))):
                readings[order][cell] = moment
            elif len(readings) > 1:
                del readings[order]
            else:
                like = f"in the order {order}" if readings[order] or given else "like 2026-05-30T12:00:00Z"
                raise table.error(
                    column, cell, f"is not a time {like}. Correct it, or check {table.prefix}date_order."
                )
    (order, first), *rivals = readings.items()
    for other, rival in rivals:
        if cell := next((cell for cell in others if first[cell] != rival[cell]), ""):
            raise table.error(
                column,
                cell,
                f"could be {first[cell]:%d %B %Y} or {rival[cell]:%d %B %Y}. "
                f"Set {table.prefix}date_order to '{order}' or '{other}'.",
            )
    table.facts["times"] = f"dates in the order {order}" if others and not rivals else "dates"
    return moments | first


def _moment(found: re.Match[str], order: str, is_given: bool) -> datetime | None:
    first, gap, second, third, hours, minutes, seconds, half, zone, offset = found.groups()
    if first.isalpha():
        order = "mdy"
    elif len(first) == 4:
        order = "ymd"
    elif (second.isalpha() or gap == ".") and not (is_given and (len(third) < 4 or gap == ".")):
        order = "dmy"  # nobody puts the month first with points
    parts = dict(zip(order, (first, second, third), strict=True))
    named = [place for place, name in enumerate(_MONTHS, 1) if name.startswith(parts["m"].lower())]
    if len(parts["y"]) not in (2, 4) or int(hours or 0) > (12 if half else 24):
        return None
    if half:
        hours = str(int(hours) % 12 + 12 * (half.lower() == "p"))
    try:
        year = int(parts["y"])
        year += 0 if len(parts["y"]) == 4 else 2000 if year < 70 else 1900
        moment = datetime(year, named[0] if named else int(parts["m"]), int(parts["d"]))
        if (clock_s := _clock_s(hours, minutes, seconds)) > DAY_S:
            return None
        moment += timedelta(seconds=clock_s)
        if zone or offset:
            return moment.replace(tzinfo=zone_of(zone + offset if offset else f"+{_ZONES_H[zone.upper()]}"))
    except (ValueError, KeyError, OverflowError):
        return None
    return moment


def _in_utc(table: Table, column: Column, moments: dict[str, datetime]) -> Floats:
    local = {cell for cell, moment in moments.items() if moment.tzinfo is None}
    wall_s = {
        cell: (moment.replace(tzinfo=None) - _START - (moment.utcoffset() or timedelta())).total_seconds()
        for cell, moment in moments.items()
    }
    seconds = np.array([wall_s.get(cell, math.nan) for cell in column.cells])
    table.refuse(column, (seconds < _EARLIEST_S) | (seconds > EPOCH_S[1]), "is not a time from 1900 to 2128.")
    if not local:
        return seconds
    zone, key = _timed(table).timezone, f"{table.prefix}timezone"
    is_local = np.array([cell in local for cell in column.cells])
    said = column.heading.text.upper()
    if zone is None and (in_heading := re.search(r"(?:UTC|GMT)(?:[+-][\d:]+)?", said)):
        with suppress(ValueError):
            zone = zone_of(in_heading[0]) and in_heading[0]
    if zone is None:
        if len(local) < len(moments) or re.search(
            r"LOCAL|(?<![A-Z])(?:[CEMP][SD]T|[CEW]ES?T|[ABIJ]ST|MES?Z)(?![A-Z])", said
        ):
            table.refuse(
                column, is_local, f"does not say its offset from UTC. Set {key}, like 'Europe/Madrid'."
            )
        table.notes.append(f"the times have no zone, and are taken as UTC. Set {key} to say which it is.")
        return seconds
    table.facts["timezone"] = zone
    seconds[is_local] = _localised(table, column, seconds[is_local], zone)
    return seconds


def _localised(table: Table, column: Column, wall_s: Floats, zone: str) -> Floats:
    """An hour that the clocks repeat is told apart by the order of the rows."""
    import pandas as pd

    wall = pd.DatetimeIndex(np.round(wall_s * 1e6).astype("datetime64[us]"))
    try:
        moments = wall.tz_localize(zone_of(zone), ambiguous="infer")
    except Exception:  # its type depends on the version of pandas
        doubtful = wall[wall.tz_localize(zone_of(zone), ambiguous="NaT", nonexistent="NaT").isna()]
        raise InputError(
            f"{table.source}, column {column.label}: in {zone}, the clocks skip or repeat "
            f"{doubtful[0]}. Give "
            f"the times their offsets, or set {table.prefix}timezone to a fixed one such as '+01:00'."
        ) from None
    return moments.as_unit("us").asi8 / 1e6


def _timed(table: Table) -> TimedFormat:
    assert isinstance(table.form, TimedFormat)
    return table.form
