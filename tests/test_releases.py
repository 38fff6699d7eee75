"""What a release stored opens whole. The files under releases/ are never edited."""

import json
from pathlib import Path

import pandas as pd
import pytest

import simcore

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_stored_files_open(release):
    results = simcore.open_results(release / "results")
    stored = pd.read_parquet(release / "results/runs.parquet")
    pd.testing.assert_frame_equal(results.runs[list(stored)], stored, check_dtype=False)
    for name in ("slots", "events", "queues"):
        assert len(getattr(results, name)()) == len(pd.read_parquet(release / "results" / name)) > 0
    assert len(results.summary()) >= len(pd.read_csv(release / "results/summary.csv"))

    points = json.loads((release / "results/manifest.json").read_text())["points"]
    assert simcore.check(release / "results/scenario.toml")["points"] == len(points)
    assert simcore.solve(release / "observation.npz", "greedy").value > 0
