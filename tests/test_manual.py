"""The manual's examples run, and its reference is current."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import made_up_elements as made_up
import pytest
import studies

import simcore

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def succeeds(*command):
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONUTF8": "1"})
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
def test_the_examples_of_a_page_run(page):
    Path("starlink.tle").write_text(made_up.text(made_up.lines()))
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            Path("mine.py").write_text(code)
            succeeds(sys.executable, "mine.py")
        elif language == "toml":
            Path("block.toml").write_text(code)
            assert simcore.check("block.toml")["kind"] == "scenario"
        else:
            for name, *arguments in (shlex.split(line, comments=True) for line in code.splitlines()):
                shortened = ["--set", "time.duration_s=1"] if arguments[:2] == ["run", "leo-uplink"] else []
                assert name == "make" or succeeds(studies.BIN / name, *arguments, *shortened)


def test_the_example_programs_run():
    examples = ROOT / "examples"
    assert succeeds(sys.executable, examples / "paper_uplink.py", "greedy=1").count("| bound") == 6
    assert "after rounding" in succeeds(sys.executable, examples / "sca_convergence.py")
    assert (
        studies.run(policies=[f"{examples}/longest_queue.py:LongestQueue"]).runs["throughput_bps"].min() > 0
    )


def test_the_list_of_keys_is_current():
    lines = runpy.run_path(str(ROOT / "docs/keys.py"))["lines"]()
    assert (ROOT / "docs/keys.md").read_text("utf-8") == "\n".join(lines) + "\n", "run python docs/keys.py"


def test_every_column_of_a_run_is_described():
    manual = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("results.md", "uplink.md"))
    columns = [name for name in studies.run(runs=1).runs if not name.startswith("uptime_")]
    assert [name for name in columns if f"`{name}`" not in manual] == []


def test_every_public_name_exists_and_is_described():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    assert [
        name for name in simcore.__all__ if f"`{name}" not in manual or not getattr(simcore, name).__doc__
    ] == []
