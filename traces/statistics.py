"""Means and paired differences with 95 % intervals. The unit is the run, never the slot."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from entities.arrays import Floats
from entities.errors import counted

UPPER_TAIL = 0.975
ROUNDING = 1e-12  # a relative difference below this comes from the order of a sum, not from a policy
_NOT_METRICS = {"point", "policy", "run", "status", "error", "failed_slot", "horizon_s"}
_OF_THE_WORLD = ("availability", "uptime_")
_WAITS = ("delay_", "transfer_")
_COLUMNS = [
    *("policy", "metric", "runs", "failed", "mean", "low", "high", "is_lower_bound"),
    *("baseline", "pairs", "difference", "difference_low", "difference_high", "note"),
]


class Estimate(NamedTuple):
    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan


def mean_interval(values: Floats) -> Estimate:
    """Student's t interval. One value has none; no value, or an undefined one, has no mean."""
    if len(values) < 2:
        return Estimate(*values)
    mean = float(values.mean())
    half_width = float(stdtrit(len(values) - 1, UPPER_TAIL) * values.std(ddof=1) / math.sqrt(len(values)))
    return Estimate(mean, mean - half_width, mean + half_width)


def share_interval(outcomes: Floats) -> Estimate:
    """Wilson's interval, which keeps its width when every run has the same outcome."""
    if len(outcomes) < 2:
        return Estimate(*outcomes)
    share, spread = float(outcomes.mean()), float(ndtri(UPPER_TAIL)) ** 2 / len(outcomes)
    centre = (share + spread / 2) / (1 + spread)
    half_width = math.sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
    return Estimate(share, min(max(centre - half_width, 0), share), max(min(centre + half_width, 1), share))


class Sample:
    """The runs of one policy at one point."""

    def __init__(self, rows: pd.DataFrame, metrics: Sequence[str]) -> None:
        ok = rows[rows["status"] == "ok"]
        self.runs = ok["run"].to_numpy()
        self.failed = len(rows) - len(ok)
        self.values: dict[str, Floats] = dict(zip(metrics, ok[list(metrics)].to_numpy(float).T, strict=True))
        self.has_backlog = "backlog_bits" in ok and bool((ok["backlog_bits"] > 0).any())
        self.unfinished, self.is_batch = 0, False
        if "completed" in metrics:
            is_batch = ok["horizon_s"].notna()
            self.values["completed"] = ok["completed"].astype(float).where(is_batch).to_numpy()
            self.values["completion_s"] = ok["completion_s"].fillna(ok["horizon_s"]).to_numpy()
            self.is_batch = bool(is_batch.any())
            self.unfinished = int((is_batch & ~ok["completed"]).sum())

    def is_censored(self, metric: str) -> bool:
        if metric == "completion_s":
            return self.unfinished > 0
        return metric.startswith(_WAITS) and self.has_backlog

    def notes(self, metric: str) -> Iterator[str]:
        if self.failed:
            yield f"{counted(self.failed, 'failed run')} left out"
        if undefined := int(np.isnan(self.values[metric]).sum()):
            yield f"no mean: undefined in {counted(undefined, 'run')}"
        elif self.is_censored(metric) and metric == "completion_s":
            yield f"lower bound: {counted(self.unfinished, 'unfinished run')} counted at the horizon"
        elif self.is_censored(metric):
            yield "lower bound: what is still queued counts with its age at the end"
        if len(self.runs) == 1:
            yield "one run gives no interval"
        elif len(set(self.values[metric])) == 1 and metric != "completed":
            yield "all runs are equal, so the interval says nothing of rare events"


def summarise(runs: pd.DataFrame, swept: Sequence[str], baseline: str) -> pd.DataFrame:
    metrics = [name for name in runs if name not in _NOT_METRICS and name not in swept]
    if "horizon_s" not in runs or runs["horizon_s"].isna().all():  # only a batch can be completed
        metrics = [name for name in metrics if name not in ("completed", "completion_s")]
    rows = []
    for _, at_point in runs.groupby("point"):
        place = {key: at_point[key].iloc[0] for key in ("point", *swept)}
        samples = {policy: Sample(own, metrics) for policy, own in at_point.groupby("policy", sort=False)}
        for policy, sample in samples.items():
            reference = None if policy == baseline else samples.get(baseline)
            for metric in metrics:
                if (
                    len(sample.runs)
                    and np.isnan(sample.values[metric]).all()
                    and metric.startswith("policy_")
                ):
                    continue  # a figure of another policy's own
                row = {"policy": policy, "metric": metric, "baseline": baseline}
                rows.append(place | row | _figures(metric, sample, reference))
    return pd.DataFrame(rows, columns=["point", *swept, *_COLUMNS])


def _figures(metric: str, sample: Sample, reference: Sample | None) -> dict[str, Any]:
    values, notes = sample.values[metric], list(sample.notes(metric))
    differences = np.empty(0)
    if sample.is_batch and metric.startswith(_OF_THE_WORLD):
        notes.append(
            "not compared: it covers the time until the batch was through, which depends on the policy"
        )
    elif reference is not None:
        _, ours, theirs = np.intersect1d(sample.runs, reference.runs, return_indices=True)
        differences = values[ours] - reference.values[metric][theirs]
        differences[np.abs(differences) <= ROUNDING * np.abs(values[ours])] = 0
        if sample.is_censored(metric) or reference.is_censored(metric):
            notes.append("the difference is between figures restricted to the horizon")
    difference = mean_interval(differences)
    return {
        "runs": len(values),
        "failed": sample.failed,
        **(share_interval if metric == "completed" else mean_interval)(values)._asdict(),
        "is_lower_bound": sample.is_censored(metric),
        "pairs": len(differences),
        "difference": difference.mean,
        "difference_low": difference.low,
        "difference_high": difference.high,
        "note": "; ".join(notes),
    }
