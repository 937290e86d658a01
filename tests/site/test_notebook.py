"""Site results in Jupyter and in pandas."""

import subprocess
import sys

import lxml.html
import pandas as pd
import pytest

from bench import toml
from cosim import site


def shown(result):
    return lxml.html.fragment_fromstring(result._repr_html_(), create_parent=True)


@pytest.mark.parametrize(
    ("call", "texts"),
    [
        (lambda: site.assess("kara-bulak"), ["Kara-Bulak", "18.315", "Warning: the same flow"]),
        (lambda: site.assess("canal", set={"head": 0, "plant": {}}), ["No plant is feasible"]),
        (lambda: site.assess("hill-stream").flows, ["Monthly means", "0.24"]),
        (lambda: site.regress("kodirov-low"), ["-1.64622", "F(2, ", "nearly collinear"]),
        (lambda: site.river("rivers"), ["Side brook", "\xa0\xa0gorge"]),
        (lambda: site.pipe(0.05, 60, 300, bore=0.2), ["300 m, 200 mm", "net head"]),
        (lambda: site.turbine(16, 0.5, "64 kW", "1000 rpm"), ["specific speed", "250"]),
    ],
    ids=["assessment", "infeasible", "flows", "regression", "river", "penstock", "turbine"],
)
def test_each_result_shows_its_figures(call, texts):
    text = shown(call()).text_content()
    assert [each for each in texts if each not in text] == []


def test_users_text_is_escaped_and_the_size_is_bounded(write):
    markup = "<img src=x onerror=alert(1)>"
    rows = "".join(f"{markup}{k},50,40,10\n" for k in range(2000))
    write("name,head [m],flow [l/s],power [kW]\n" + rows, "catalogue.csv")
    tables = {"name": markup + "x" * 100_000, "head": 9, "flow": {"discharge": 0.1}}
    tables["money"] = {"currency": markup, "fixed_cost": 1}
    assessment = site.assess(write(toml(tables), "site.toml"))
    page = shown(assessment)
    assert page.findall(".//img") == []
    assert f"{markup}0" in page.text_content()
    assert "1,970 more rows are not shown" in page.text_content()
    assert len(assessment._repr_html_()) < 30_000


def test_assessments_concatenate_to_a_row_for_each_site():
    hill, dry = site.assess("hill-stream"), site.assess("kara-bulak", set={"head": 0.5})
    assert [*hill.to_pandas().columns] == [*dry.to_pandas().columns]
    table = pd.concat([hill.to_pandas(), dry.to_pandas()])
    assert [*table.index] == [hill.name, "Kara-Bulak"]
    assert table["plant.power"].tolist() == pytest.approx(
        [hill.plant.power, float("nan")], nan_ok=True
    )
    assert table["energy.yearly"].iloc[0] == hill.energy.yearly
    assert table["money.net_present_value"].iloc[0] == hill.money.net_present_value
    assert table["head"].tolist() == [60, 0.5]
    assert pd.DataFrame(hill.offers)["name"].tolist() == [each.name for each in hill.offers]


def test_flows_regressions_and_rivers_convert_to_pandas():
    flows = site.assess("hill-stream").flows
    assert flows.to_pandas().loc[[50, 95], "flow"].tolist() == [flows.q50, flows.q95]
    fit = site.regress("kodirov-low")
    assert fit.to_pandas().loc["b"].to_dict() == {"value": fit.b, "standard_error": fit.errors[1]}
    potential = site.river("rivers")
    sections = potential.to_pandas()
    assert sections.loc[("Main stream", "gorge"), "length"] == 1200
    assert sections["power"].sum() == pytest.approx(potential.total.power)


def test_assessing_and_showing_a_site_does_not_import_pandas():
    code = "import sys, cosim; cosim.site.assess('canal')._repr_html_(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert {"cosim.site", "pandas"} & {*done.stdout.split()} == {"cosim.site"}
