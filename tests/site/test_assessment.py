"""Plant selection, annual energy, economics, and the generated scenario."""

import json
import re
import tomllib

import numpy as np
import pytest

import cosim
from bench import invoke, toml
from cosim import site

YEAR, KWH = 365.25 * 86400, 3.6e6
DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
DAM = {"scheme": "dam", "head": 10}
PLAIN = {"turbine": "crossflow", "turbine_efficiency": 0.7, "design_flow": 0.1, "downtime": 0}


@pytest.fixture
def assess(write):
    return lambda **tables: site.assess(write(toml(tables), "site.toml"))


def test_kara_bulak_gives_the_papers_powers_and_plants(tmp_path):
    done = invoke("site", "assess", "kara-bulak", "--out", tmp_path)
    assert done.returncode == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(kw in done.stdout and kw in page for kw in ("18.315", "21.979", "22.502"))
    found = json.loads((tmp_path / "assessment.json").read_text(encoding="utf-8"))
    fitting = {each["name"]: each for each in found["offers"] if each["status"] != "rejected"}
    flagged = {
        name: each["reasons"] for name, each in fitting.items() if each["status"] == "flagged"
    }
    assert fitting.keys() - flagged.keys() == {
        "Luch-1",
        "Luch-2",
        "Luch-4",
        "Inversiya 7.5 PR",
        "Micro HPP PR5-G-20",
    }
    assert {name: re.search(r"\d+", why[0])[0] for name, why in flagged.items()} == {
        "Shar-Bulak 1.0": "283",
        "Shar-Bulak 1.7": "124",
        "Shar-Bulak 5": "212",
    }
    rejected = {
        each["name"]: each["reasons"] for each in found["offers"] if each["name"] not in fitting
    }
    assert len(rejected) == 11
    assert rejected["Luch-10"] == ["it needs 10 m, and the head is 9 m"]
    assert rejected["Inversiya 22 PR"] == [
        "it needs 0.81 m^3/s, and the usable flow is 0.296 m^3/s"
    ]


@pytest.mark.parametrize(
    ("number", "flow", "count"), [(1, 0.10368, 6), (2, 0.84672, 9), (3, 0.24192, 11)]
)
def test_the_sites_on_the_korumdu(number, flow, count):
    found = site.assess(f"korumdu-{number}")
    assert found.flow == pytest.approx(flow)
    assert sum(offer.status != "rejected" for offer in found.offers) == count


def test_abduraufs_case():
    assert site.assess("canal").plant.shaft_power == pytest.approx(73_680)


def test_the_cheapest_plant_that_meets_the_demand_is_chosen_and_never_a_flagged_one():
    found = site.assess("kara-bulak", set={"demand.peak": "1.5 kW"})
    assert [offer.name for offer in found.offers[:5]] == [
        "Micro HPP PR5-G-20",
        "Luch-2",
        "Luch-4",
        "Inversiya 7.5 PR",
        "Luch-1",
    ]
    assert (found.plant.name, found.plant.power) == ("Micro HPP PR5-G-20", pytest.approx(5e3))
    larger = site.assess("kara-bulak", set={"demand.peak": "12 kW"}).plant
    assert (larger.name, larger.power) == ("made to measure", pytest.approx(12e3, rel=0.02))
    assert "impossible" in site.assess("kara-bulak", set={"plant.choice": "Shar-Bulak 5"}).why


@pytest.mark.parametrize("choice", ["custom-sized", "made to measure"])
def test_a_custom_sized_plant_can_be_asked_for_by_either_name(choice):
    found = site.assess("kara-bulak", set={"demand.peak": "1.5 kW", "plant.choice": choice})
    assert (found.plant.name, found.plant.power) == (
        "made to measure",
        pytest.approx(1500, rel=0.02),
    )


def test_the_report_colours_a_status_and_not_a_plant_of_the_same_name(write, tmp_path):
    write("name,head [m],flow [l/s],power [kW]\nflagged,8,50,2\nfits,8,50,9\n", "catalogue.csv")
    site.assess(write("head = 9\nflow.discharge = 0.1", "site.toml"), out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    cells = re.findall(r'<td class="(\w*)">(fits|flagged)<', page)
    assert cells == [("", "flagged"), ("pass", "fits"), ("", "fits"), ("fail", "flagged")]


def test_a_plant_that_wastes_the_head_or_outgrows_the_river_gets_a_warning():
    high = {"head": 150, "demand.peak": "4 kW"}
    assert site.assess("kara-bulak", set=high).plant.turbine == "pelton"
    chosen = site.assess("kara-bulak", set=high | {"plant.choice": "Luch-4"})
    assert any("works under 8.5 m of the 150 m" in text for text in chosen.warnings)
    large = site.assess("kara-bulak", set={"plant.design_flow": 2})
    assert any("never reaches the design flow" in text for text in large.warnings)


def test_the_users_own_catalogue_and_its_prices(assess, write, tmp_path):
    text = "Мой каталог\nName;H (m);Q (l/s);N (kW);Price\nМалая;8;50;2,5;4000\n"  # noqa: RUF001
    (tmp_path / "catalogue.csv").write_bytes(text.encode("cp1251"))
    found = assess(**DAM, flow={"discharge": 0.1}, demand={"peak": 2e3}, money={"fixed_cost": 1e3})
    assert (found.plant.name, found.plant.power, found.money.capital) == (
        "Малая",
        pytest.approx(2500),
        5e3,
    )
    paper = site.assess("kara-bulak", set={"demand.peak": 1e3, "money.currency": "EUR"})
    assert paper.money is None  # The paper's prices are not euros.


def test_energy_with_part_load_residual_flow_a_cap_ice_and_downtime(assess):
    monthly = np.array([0.5, 0.5, 0.02, 0.06, 0.16, *[0.5] * 7])
    flow = {"monthly": monthly.tolist(), "residual": 0.03, "share": 0.6, "ice_months": [1]}
    found = assess(**DAM, flow=flow, plant=PLAIN | {"downtime": 0.1})
    q = np.array([0, 1, 0, 0.3, 0.96, *[1] * 7])
    curve = np.maximum(0.79 - 0.15 * (1 - q) - 1.37 * (1 - q) ** 14, 0) / 0.79  # CANMET's curve.
    rated = 9810 * 0.1 * 10 * 0.7 * 0.9 * found.plant.drive_efficiency
    # The generator loses a ninth of its output: a third of that always, and the rest as p^2.
    p = np.array([max(0, *np.roots([2 / 27, 1, 1 / 27 - each / 0.9])) for each in q * curve])
    expected = 0.9 * rated * p * DAYS * 86400
    assert found.energy.monthly == pytest.approx(expected, rel=1e-6)
    assert (found.energy.yearly, found.energy.firm_power) == (pytest.approx(expected.sum()), 0)


def test_a_gap_in_one_season_does_not_bias_the_year(assess, write):
    days = np.datetime64("2001-01-01") + np.arange(3 * 365)
    months = days.astype("M8[M]").astype(int) % 12
    rows = [
        f"{d},{0.2 if m > 5 else 0}"
        for k, (d, m) in enumerate(zip(days, months, strict=True))
        if m > 5 or k < 365
    ]
    write("date,Q [m3/s]\n" + "\n".join(rows), "record.csv")
    found = assess(**DAM, flow={"record": "record.csv"}, plant=PLAIN)
    assert found.energy.capacity_factor == pytest.approx(DAYS[6:].sum() / 365.25)
    assert "covers some seasons more" in found.warnings[0]


def test_demand_and_economics_match_a_hand_calculation(assess):
    money = {"fixed_cost": 4e3, "cost_per_kw": 1e3, "diesel_price": 0.3, "years": 15}
    found = assess(
        **DAM, flow={"discharge": 1}, plant=PLAIN, demand={"profile": [1e3, 1e3, 9e3]}, money=money
    )
    power, result = found.plant.power, found.money
    kwh, capital = (2e3 + power) / 3 * YEAR / KWH, 4e3 + power
    assert found.energy.demand_met == pytest.approx((2e3 + power) / 11e3)
    discounts = 1.08 ** -np.arange(1, 16)
    saving = 0.3 * kwh - 0.03 * capital
    assert result.net_present_value == pytest.approx(saving * discounts.sum() - capital)
    assert result.cost_per_kwh * kwh * discounts.sum() == pytest.approx(
        capital * (1 + 0.03 * discounts.sum())
    )
    assert result.payback == pytest.approx(capital / saving)
    assert int(result.discounted_payback) == np.argmax(saving * discounts.cumsum() > capital)

    halved = assess(
        **DAM, flow={"discharge": 1}, plant=PLAIN, demand={"peak": 2 * power, "load_factor": 0.5}
    )
    assert halved.energy.demand_met == pytest.approx(0.75, rel=1e-4)  # A straight duration curve.


def test_no_other_design_flow_is_worth_more():
    best = site.assess("hill-stream")
    for factor in (0.7, 0.9, 1.1, 1.5):
        other = site.assess("hill-stream", set={"plant.design_flow": factor * best.plant.flow})
        assert other.money.net_present_value < best.money.net_present_value


def check_simulation(path, found):
    results = cosim.run(path)
    before = results.time <= 1
    assert results["meter.frequency"][before] == pytest.approx(
        results["meter.frequency"][0], abs=2e-3
    )
    assert results["meter.active_power"][[0, -1]] == pytest.approx(found.plant.power, rel=0.03)
    assert (results.verdict.status, results.warnings) == ("pass", [])
    assert results["ballast.duty"][-1] < results["ballast.duty"][0]
    return results


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_a_random_site_starts_steady_takes_a_step_and_gives_its_power(seed, write, tmp_path):
    rng = np.random.default_rng(seed)
    corners = [(2, 1e3), (2, 1e5), (200, 1e3), (200, 1e5)]
    head, power = (
        corners[seed] if seed < 4 else (2 * 100 ** rng.random(), 1e3 * 100 ** rng.random())
    )
    tables = {"head": head, "flow": {"discharge": power / (9810 * head * 0.65)}}
    tables["penstock"] = {
        "length": head * rng.uniform(1.5, 10),
        "material": rng.choice(["steel", "pvc"]),
    }
    tables["plant"] = {"frequency": int(rng.choice([50, 60]))}
    found = site.plant(write(toml(tables), "site.toml"), tmp_path / "plant.toml")
    assert found.plant.power == pytest.approx(power, rel=0.2)
    check_simulation(tmp_path / "plant.toml", found)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("kara-bulak", {"plant.choice": "Inversiya 7.5 PR", "name": 'a "b"\n[c]'}),
        ("kara-bulak", {"scheme": "in-stream", "flow.depth": 1.5, "flow.velocity": 2}),
        ("canal", {}),
    ],
)
def test_other_plants_run_too_and_every_number_is_marked(name, overrides, tmp_path):
    found = site.plant(name, path := tmp_path / "plant.toml", set=overrides)
    check_simulation(path, found)
    text = path.read_text(encoding="utf-8")
    components = text[text.index("[components.") : text.index("[nodes]")].splitlines()
    numbers = [line for line in components if re.match(r'(?!step)\w+ = "?\d', line)]
    assert len(numbers) > 15
    assert all(re.search("# (assumed|from the)", line) for line in numbers)
    assert tomllib.loads(text)["title"].startswith(found.name)


def test_an_edited_scenario_is_not_overwritten(tmp_path):
    (path := tmp_path / "plant.toml").write_text("# mine")
    with pytest.raises(cosim.InputError, match="--replace"):
        site.plant("canal", path)
    assert path.read_text() == "# mine"


@pytest.mark.parametrize(
    ("overrides", "why"),
    [
        ({"head": 0.6}, "0.6 m of head is too little"),
        ({"flow.residual": 0.3}, "no water after a residual flow of 0.3 m"),
        ({"flow.velocity": 0}, "there is no water"),
        ({"head": 2, "flow.velocity": 0.005}, "no type of turbine is made for 2 m"),
        ({"head": 30, "flow.velocity": 1e-4}, "it would give only"),
        ({"penstock.length": 900, "penstock.bore": 0.02}, "lose over a third"),
        ({"scheme": "in-stream", "plant.diameter": 1}, "does not fit"),
    ],
)
def test_a_site_with_no_feasible_plant_says_why(overrides, why, tmp_path):
    found = site.assess("kara-bulak", set=overrides, out=tmp_path)
    assert (found.plant, why in found.why) == (None, True)
    with pytest.raises(cosim.InputError, match=f"no plant is feasible: .*{why}"):
        site.plant("kara-bulak", tmp_path / "plant.toml", set=overrides)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"head": None}, "head: is missing"),
        ({"head": "9 kW"}, "head: .*expected m"),
        ({"flow.depth": None}, r"flow\.depth: is missing"),
        ({"flow.share": 10}, r"flow\.share: got 10, expected at most 1; .*\"10 %\""),
        ({"flow.residul": 1}, 'did you mean "residual"'),
        ({"flow.monthly": [1, 2]}, "give twelve"),
        ({"flow.record": "none.csv"}, r"flow\.record: .*cannot be read"),
        ({"penstock.material": "steal"}, 'did you mean "steel"'),
        ({"penstock.length": 2}, "less than the head"),
        ({"plant.choice": "Luch-3"}, 'did you mean "Luch-'),
        ({"catalogue": "kodirov-low.csv"}, "expected a header row"),
    ],
)
def test_a_bad_site_gets_a_clear_error(overrides, message):
    with pytest.raises(cosim.InputError, match=message):
        site.assess("kara-bulak", set=overrides)
