"""The manual's examples run, and what is generated is current."""

import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import cosim
from bench import ROOT, blocks
from cosim.cli import app
from cosim.cli.common import overrides
from cosim.scenario.load import load_plant
from cosim.studies.base_case import BaseCase
from cosim.studies.sweep.run import read_sweep
from cosim.support import cache

MANUAL = sorted(ROOT.glob("docs/*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "fmus" / "README.md", *MANUAL]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/running.md",
        "docs/stepping.md",
        "docs/writing-a-component.md",
        "docs/writing-an-assembly.md",
        "docs/control-loops.md",
        "docs/stability.md",
        "docs/studies.md",
        "docs/estimates.md",
        "docs/flows.md",
        "docs/sites.md",
    ],
)
@pytest.mark.slow
def test_python_examples_run(page, write, tmp_path):
    script = write("\n".join(blocks(page, "python")), "page.py")
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert "cosim." in script.read_text()
    assert (done.returncode, done.stderr) == (0, "")


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_links_and_anchors_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            assert not anchor or anchor in anchors(target), (page.name, file, anchor)


def test_the_readme_lists_every_page():
    listed = re.findall(r"(?m)^\| \[.*?]\((.*?)\)", prose(ROOT / "README.md"))
    assert sorted(ROOT / each for each in listed) == MANUAL


def commands():
    """The name and the parsed options of each command in a block of the manual."""
    root = get_command(app)
    for page in PAGES:
        text = "".join(blocks(page, "sh")).replace("\\\n", "")
        for line in re.findall(r"(?m)(?:^|&& )(?:\.venv/bin/)?cosim ([^&\n]*)", text):
            command, words = root, shlex.split(line, comments=True)
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            yield command.name, command.make_context(line, words).params


def test_every_command_parses_and_its_values_fit_its_example(monkeypatch):
    """Most take too long to run, so they go as far as the plant, or the plan of a sweep."""
    monkeypatch.setattr(cache, "_memoising", True)
    examples, read = cosim.examples(), []
    for name, given in commands():
        if name not in ("run", "sweep") or given["scenario"] not in examples:
            continue
        changes = overrides(given["assignments"])
        if name == "sweep":
            plan = {"vary": overrides(given["vary"]) or None, "samples": given["samples"]}
            assert read_sweep(BaseCase.find(given["scenario"], changes, None), plan).warnings == []
        elif changes:
            load_plant(given["scenario"], changes)
        read.append(name)
    assert {*read} == {"run", "sweep"}


def test_scenario_example_runs_with_its_series(write):
    write(blocks("docs/scenarios.md", "csv")[0], "day.csv")
    text = blocks("docs/scenarios.md", "toml")[0] + '[[events]]\nat = 3\nseries = "day.csv"\n'
    results = cosim.run(write(text))
    assert results.warnings == []
    assert results["turbine.opening"][-1] == pytest.approx(1.15)


def test_the_tables_of_limits_sweeps_and_groups_are_read(write):
    pages = ("limits", "studies", "exporting")
    tables = "".join(blocks(f"docs/{page}.md", "toml")[0] for page in pages)
    scenario = write((ROOT / "examples" / "village.toml").read_text() + tables)
    plan = read_sweep(BaseCase.find(scenario, None, None), {})
    assert len(plan.cases) == 10
    assert plan.loaded.plant.experiment.limits.bounds["voltage_band"] == 0.05
    assert "voltage_recovery" not in plan.loaded.plant.experiment.limits.bounds


@pytest.mark.parametrize("page", ["docs/flows.md", "docs/sites.md"])
def test_site_commands_run(page, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("2020-01-01,5\n2020-01-02,6\n", "gauge.csv")
    rows = (f"{code},2020-01-0{day},5\n" for code in (23157030, 23087260) for day in (1, 2))
    write("station,date,flow [l/s]\n" + "".join(rows), "gauges.csv")
    own = "river" if "flows" in page else "assess"
    lines = "".join(blocks(page, "sh")).splitlines()
    for line in [*lines, f"cosim site {own} {write(blocks(page, 'toml')[0]).name}"]:
        assert CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False).exit_code == 0


@pytest.mark.slow
def test_the_first_study_finds_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy, run, sweep, _, last = (shlex.split(x)[1:] for x in blocks("docs/first-study.md", "sh"))
    CliRunner().invoke(app, copy)
    with Path("crossflow-30kw.toml").open("a") as file:
        file.write(blocks("docs/first-study.md", "toml")[0])
    warm = ["--set", "line.resistance=0.328 ohm/km"]  # The case that `cosim sensitivity` finds.
    lines = run, sweep, [*last[:-2], *warm], [*last, *warm]
    first, swept, marginal, raised = (CliRunner().invoke(app, line).stdout for line in lines)
    assert re.search(r"(?s)voltage_band +fail +8\.5.*distortion +fail +1[34]\.", first)
    assert re.findall(r"\d +(\w+) +(\w+) +pass", swept) == [("Dog", "stepped")]
    assert re.search(r"voltage_band +fail +5\.", marginal)
    assert "PASS" in raised


@pytest.mark.slow
def test_the_readmes_plant_passes_but_not_with_every_estimate(write):
    scenario = write(blocks("README.md", "toml")[0])
    results = cosim.run(scenario)
    assert (results.verdict.status, results.warnings) == ("pass", [])
    assert min(results["village.voltage"]) == pytest.approx(0.78 * 400, rel=0.015)
    worst = {
        path: results.estimates[path].high
        for path in ("generator.xd_transient", "generator.exciter_time", "mill.starting_current")
    }
    assert cosim.run(scenario, set=worst).verdict.status == "fail"


def test_component_reference_is_current():
    page = runpy.run_path(str(ROOT / "docs" / "make_components.py"))["page"]()
    assert page == (ROOT / "docs" / "components.md").read_text(encoding="utf-8")


def test_ci_runs_the_readmes_test_command():
    assert blocks("README.md", "sh")[1] in (ROOT / ".ci" / "run").read_text()


def test_wheel_lists_every_package():
    tool = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join([name, *path.parent.relative_to(ROOT / folder).parts])
        for name, folder in tool["package-dir"].items()
        for path in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(tool["packages"])


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 1])
def test_single_phase_examples_pass_with_no_warning(number):
    results = cosim.run(tomllib.loads(blocks("docs/single-phase.md", "toml")[number]))
    assert (results.warnings, results.verdict.status) == ([], "pass")
