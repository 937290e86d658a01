"""Flow records: the agencies' own files, and one known record saved in many ways."""

import contextlib
import datetime
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from bench import invoke, outside_data
from cosim import site

DAYS = [datetime.date(2019, 12, 20) + datetime.timedelta(k) for k in range(45)]
FLOWS = [round(1.25 + 0.37 * (k % 11), 2) for k in range(45)]
MONTHLY = [[12 * year + month + 0.5 for month in range(12)] for year in range(3)]
NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, encoding="utf-8", **options):
        (tmp_path / "it.csv").write_bytes(text.encode(encoding))
        return site.flows(tmp_path / "it.csv", *arguments, **options)

    return read


def daily(header, row, **formats):
    return header + "".join(
        row.format(d=d, q=q, c=str(q).replace(".", ",")) + "\n"
        for d, q in zip(DAYS, FLOWS, strict=True)
    )


def check_known_record(found):
    assert (found.count, found.first, found.last) == (45, "2019-12-20", "2020-02-02")
    assert found.mean == pytest.approx(np.mean(FLOWS))


@pytest.mark.parametrize(
    ("name", "unit", "count", "mean", "missing"),
    [
        ("usgs_nwis_02177000.rdb", None, 31, 10.8673, 0),
        ("camels_us_01547700_streamflow_qc.txt", "ft^3/s", 1096, 1.18811, 0),
        ("nrfa_39065_gdf.csv", None, 14424, 0.046109, 1739),
        ("grdc_9104020.day", None, 792, 329.432, 0),
        ("central_asia_16279_decadal.csv", None, 3009, 115.845, 59),
    ],
)
def test_agency_files(name, unit, count, mean, missing):
    found = site.flows(outside_data(f"flows/{name}"), unit)
    assert (found.count, found.missing_days) == (count, missing)
    assert found.mean == pytest.approx(mean, rel=1e-5)  # As printed.


@pytest.mark.parametrize(
    ("header", "row", "encoding"),
    [
        ("date,flow [m3/s]\n", "{d},{q}", "utf-8-sig"),
        ("River X\n\nDatum;Abfluss (m³/s)\n", "{d:%d.%m.%Y};{c}", "cp1252"),
        ("Дата\tРасход, м3/с\n", "{d:%d.%m.%y}\t{c}", "cp1251"),  # noqa: RUF001
        ("Date,Level (m),Discharge (cumecs),Flag\n", "{d:%m/%d/%Y} 12:00 AM,0.4,{q},A", "utf-16"),
        ("Date,Q\n,m3/s\n", '"{d:%b %d, %Y}","{c}"', "utf-8"),
        ("# cubic metres per second\n", "{d:%d %B %Y}   {q}", "utf-8"),
        ("# m^3/s\n", "77 {d:%Y%m%d} {q}e", "utf-8"),
        ("year|month|day|Q_m3s\n", "{d.year}|{d.month}|{d.day}|{q}", "utf-8"),
        ("flow,when\n", "{q} m3/s,{d}T09:00:00Z", "utf-8"),
        ("day,flow m3 s-1\n", "{d:%d-%b-%y},{q}\n,", "utf-8"),
    ],
)
def test_one_record_in_many_spellings(read, header, row, encoding):
    check_known_record(read(daily(header, row) + "\nMean of 45 days,3.1\n", encoding=encoding))


def test_a_workbook_with_dates_and_with_two_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("gauge")
    for row in [
        ["Our stream"],
        [],
        [None, "Date", "Flow (l/s)"],
        *([None, d, 1e3 * q + 0.125] for d, q in zip(DAYS, FLOWS, strict=True)),
    ]:
        sheet.append(row)
    book.save(tmp_path / "it.xlsx")
    assert site.flows(tmp_path / "it.xlsx").mean == pytest.approx(np.mean(FLOWS) + 0.125e-3)
    book.copy_worksheet(sheet)
    book.save(tmp_path / "it.xlsx")
    with pytest.raises(cosim.InputError, match='--sheet "gauge" or "gauge Copy"'):
        site.flows(tmp_path / "it.xlsx")
    assert site.flows(tmp_path / "it.xlsx", sheet="gauge").count == 45


def lines(rows, separator=","):
    return "Flows in m3/s\n" + "".join(separator.join(map(str, row)) + "\n" for row in rows)


BY_YEAR = [[2001 + k, *row] for k, row in enumerate(MONTHLY)]
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
LONG = [(2001 + k, m + 1, q) for k, row in enumerate(MONTHLY) for m, q in enumerate(row)]


@pytest.mark.parametrize(
    "text",
    [
        lines([["Year", *NAMES, "Mean"], *([*row, 99] for row in BY_YEAR), ["Mean", *MONTHLY[1]]]),
        lines([ROMAN, *BY_YEAR], "  "),
        lines([["", *range(1, 13)], *BY_YEAR], ";").replace(".", ","),
        lines(BY_YEAR, "\t"),
        lines(zip(["Month", *NAMES], *BY_YEAR, strict=True)),
        lines([["year", "month", "flow"], *LONG]),
        lines([f"{y}-{m:02}", q] for y, m, q in LONG),
        lines([f"{NAMES[m - 1]}-{y % 100:02}", q] for y, m, q in LONG),
        lines([f"15/{m:02}/{y}", q] for y, m, q in LONG),
        lines([y, m, third, q] for y, m, q in LONG for third in (1, 2, 3)),
        lines([row[0], *np.repeat(row[1:], 3)] for row in BY_YEAR),
    ],
)
def test_one_monthly_record_in_many_layouts(read, text):
    found, days = read(text), np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    yearly = np.array(MONTHLY) @ days / 365
    assert found.mean == pytest.approx(yearly.mean())
    assert found.monthly == pytest.approx(MONTHLY[1])
    assert found.modular_coefficients == pytest.approx(
        dict(zip((2001, 2002, 2003), yearly / yearly.mean(), strict=True))
    )


def test_a_year_that_begins_in_october_and_months_with_no_year(read):
    found = read(lines([["Year", *NAMES[9:], *NAMES[:9]], ["2000/01", *range(12)]]))
    assert (found.first, found.monthly[0], found.monthly[9]) == ("2000-10-01", 3, 0)
    found = read(lines(zip(NAMES, MONTHLY[0], strict=True)))
    assert (found.first, found.monthly) == (None, MONTHLY[0])


YEAR = [datetime.date(2020, 1, 1) + datetime.timedelta(k) for k in range(366)]
BY_DAY = [
    [
        day,
        *(
            m + 0.5
            if datetime.date(2020, m, 1).toordinal() + day - 1
            < datetime.date(2020 + m // 12, m % 12 + 1, 1).toordinal()
            else ""
            for m in range(1, 13)
        ),
    ]
    for day in range(1, 32)
]


@pytest.mark.parametrize(
    "text",
    [
        lines([["Gauge 7, 2020"], ["Day", *ROMAN], *BY_DAY, ["Mean", *range(2001, 2013)]], ";"),
        lines([["2020"], ["Day", *NAMES], *BY_DAY], "  "),
        lines(
            [
                ["YEAR", "MONTH", *(f"FLOW{d}" for d in range(1, 32))],
                *([2020, m, *(row[m] for row in BY_DAY)] for m in range(1, 13)),
            ]
        ),
        lines(
            [["year", "doy", "Q"], *([2020, k + 1, d.month + 0.5] for k, d in enumerate(YEAR))], " "
        ),
        lines([["year", "dekad", "Q"], *([2020, k + 1, k // 3 + 1.5] for k in range(36))]),
        lines(
            [
                ["Year", "Month", "Q"],
                *([2020 if m == 1 else "", NAMES[m - 1], m + 0.5] for m in range(1, 13)),
            ]
        ),
        lines(
            [
                ["ID", "PARAM", "Date", "Value"],
                *(["08A", p, d, d.month + 0.5 if p == 1 else 77] for p in (1, 2) for d in YEAR),
            ]
        ),
    ],
    ids=["yearbook", "aligned", "wide", "doy", "dekads", "merged", "hydat"],
)
def test_one_leap_year_in_the_layouts_of_yearbooks(read, text):
    found = read(text)
    assert (found.first, found.last, found.gaps) == ("2020-01-01", "2020-12-31", [])
    assert found.monthly == pytest.approx(np.arange(12) + 1.5)


def test_a_dry_river_a_short_code_and_a_unit_with_a_factor(read):
    text = "date,Flow (1000 cfs)\n2020-01-01,3\n2020-01-02,dry\n2020-01-03,99.99"
    assert read(text, "1000 cfs").mean == pytest.approx(1500 * 0.3048**3)
    assert "1000 cfs" in read(text, "cfs").warnings[0]


def test_gaps_are_not_zeros_and_zeros_are_not_gaps(read):
    cells = ["4", "", "NA", "-999", "0", "9999", "ice", "88", None, "8"]
    rows = ([f"2020-01-{k + 1:02}", cell] for k, cell in enumerate(cells) if cell is not None)
    found = read(lines(rows), missing=[88])
    assert (found.count, found.mean, found.missing_days) == (3, 4, 7)
    assert [(gap.first, gap.last) for gap in found.gaps] == [
        ("2020-01-02", "2020-01-04"),
        ("2020-01-06", "2020-01-09"),
    ]


def test_duration_volume_and_modulus_of_a_known_record(read):
    days = np.datetime64("2001-01-01") + np.arange(1000)
    found = read(
        lines(zip(days, np.random.default_rng(0).permutation(1000) + 0.5, strict=True)),
        catchment="2500 km^2",
    )
    assert [found.q50, found.q90, found.q95] == pytest.approx([500, 100, 50])
    assert (found.annual_volume, found.modulus) == pytest.approx((500 * 31_557_600, 200))


def test_each_value_is_weighted_by_its_duration(read):
    hours = [
        f"2020-01-01 {time},{q}"
        for time, q in [("00:00", 1), ("00:10", 1), ("00:20", 7), ("01:20", 1)]
    ]
    assert read("time,flow [m3/s]\n" + "\n".join(hours)).mean == pytest.approx((30 + 7 * 60) / 90)


@pytest.mark.parametrize(
    ("text", "message", "options", "mean"),
    [
        ("2020-01-01,1\n2020-01-02,3", "give --unit", {"unit": "l/s"}, 0.002),
        ("in cfs or l/s\n2020-01-01,1\n2020-01-02,3", "--unit ft", {"unit": "m3/s"}, 2),
        ("m3/s\ndate,runoff (mm/day)\n2020-01-01,1\n2020-01-02,3", "--unit", {"unit": "m3/s"}, 2),
        ("date,Q (1000 m3/s)\n2020-01-01,1\n2020-01-02,3", "--unit", {"unit": "m3/s"}, 2),
        (
            "m3/s\n01/01/2021,0\n01/02/2021,59",
            "--dates day-first or month-first",
            {"dates": "day-first"},
            28,
        ),
        ("m3/s\n01/01/2021,0\n01/02/2021,59", "--dates", {"dates": "month-first"}, 29.5),
        ("l/s\n2020-01-01;1,500\n2020-01-02;500", "--decimal", {"decimal": "point"}, 1),
        ("l/s\n2020-01-01;1.500\n2020-01-02;2.500", "--decimal", {"decimal": "comma"}, 2),
        (
            "date,A [l/s],B [m3/s]\n2020-01-01,1,5\n2020-01-02,3,7",
            '--column "A',
            {"column": "B"},
            6,
        ),
        ("m3/s\ndate,level\n2020-01-01,1\n2020-01-02,3", "--column", {"column": 2}, 2),
    ],
)
def test_an_ambiguous_file_gets_an_error_that_names_the_option(read, text, message, options, mean):
    with pytest.raises(cosim.InputError, match=message):
        read(text)
    assert read(text, **options).mean == pytest.approx(mean)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no flows were found"),
        ("m3/s\n2020-01-01,1\n2020-01-02,2\n2020-01-02,3", "lines 3 and 4 give two flows"),
        ("m3/s\n2021-02-28,1\n2021-02-30,2", "line 3: the date does not exist"),
        ("date,flow m3/s\n2020-01-01,1,5\n2020-01-02,2,5", "line 2: has more values"),
        ("m3/s\n2020-01-01,1\n2020-01-02,1.2.3\n2020-01-03,1.5", "line 3: .* is not a number"),
        ("2020-01-01,1 l/s\n2020-01-02,2 m3/s", "use one unit for all"),
        (lines([NAMES, BY_YEAR[0], BY_YEAR[1][:-1]], " "), "line 4: has too few values"),
        ("Date Flow Temp\n2020-01-01 1 9\n2020-01-02 9\n2020-01-03 1 9", "line 3: has too few"),
        (
            lines(
                [["Station", "Date", "Q"], *(["AB"[k // 9], d, 1] for k, d in enumerate(DAYS[:18]))]
            ),
            "which station",
        ),
        ("m3/s\nPARAM,Date,Value\n2,2020-01-01,1\n2,2020-01-02,1", "only levels"),
        ("PK\x03\x04broken", "cannot be read as a workbook"),
    ],
)
def test_an_invalid_file_gets_a_clear_error(read, text, message):
    with pytest.raises(cosim.InputError, match=message):
        read(text)


TOKENS = [
    *',;\t \n\n\n"-./:0',
    "2020-01-01",
    "2020-01-02",
    "01/02/03",
    "2001",
    "Jan",
    "12",
    "1.5",
    "NA",
    "m3/s",
    "1e999",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(TOKENS), max_size=12), st.integers(0, 400), st.booleans())
def test_any_damage_gives_a_record_or_a_message(tmp_path_factory, tokens, at, is_table):
    text = (
        lines([["Year", *NAMES], *BY_YEAR]) if is_table else daily("date,Q m3/s\n", "{d},{q}")[:90]
    )
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text[: at % len(text)] + "".join(tokens) + text[at % len(text) :])
    with contextlib.suppress(cosim.InputError):
        found = site.flows(path)
        assert found.minimum <= found.q95 <= found.q90 <= found.q50 <= found.maximum < np.inf


def test_the_command_prints_json_or_names_the_missing_option(write):
    path = write(daily("", "{d},{q}"), "it.csv")
    refused = invoke("site", "flows", path, "--json")
    assert (refused.returncode, refused.stdout, "--unit" in refused.stderr) == (2, "", True)
    found = json.loads(invoke("site", "flows", path, "--unit", "cfs", "--json").stdout)
    assert found.keys() >= {"count", "mean", "q50", "q90", "q95"}
    assert found["mean"] == pytest.approx(np.mean(FLOWS) * 0.3048**3)
