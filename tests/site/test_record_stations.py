"""Files with several stations, in the agencies' layouts, with made-up values."""

import datetime
import json
import random

import numpy as np
import pandas as pd
import pytest

import cosim
from bench import invoke
from cosim import site

DAYS = [datetime.date(2001, 1, 1) + datetime.timedelta(k) for k in range(90)]
UPPER = [round(1.25 + 0.37 * (k % 11), 2) for k in range(90)]
LOWER = [round(40.5 + 1.5 * (k % 7), 2) for k in range(90)]
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


@pytest.fixture
def read(write):
    return lambda text, *arguments, **options: site.flows(
        write(text, "it.csv"), *arguments, **options
    )


def rows(form, name, flows, years_later=0):
    """`s` is the station, `d` the day, `q` the flow, and `k` counts the rows."""
    days = (day.replace(year=day.year + years_later) for day in DAYS)
    return [
        form.format(s=name, d=d, q=q, k=k) + "\n"
        for k, (d, q) in enumerate(zip(days, flows, strict=True))
    ]


def wide(header, form):
    return header + "".join(
        form.format(d=d, a=a, b=b) + "\n" for d, a, b in zip(DAYS, UPPER, LOWER, strict=True)
    )


def check(found, flows):
    assert (found.count, found.mean) == (len(flows), pytest.approx(np.mean(flows)))
    assert not [text for text in found.warnings if "station" in text or "heading" in text]


LONG = [
    ("CodigoEstacion,Etiqueta,Fecha,Valor", "{s},Q_MEDIA_D,{d} 00:00,{q}", "23157030", "23087260"),
    (
        "_id,SlNo,Station,Agency,River,Data Acquisition Time,Manual Daily Discharge (m3/sec)",
        "{k},{k},{s},CWC,-,{d:%d-%m-%Y} 08:00,{q}",
        "Upper_1",
        "Lower (P)",
    ),
    ("date,gauge_id,flow_obs", "{d},{s},{q}", "PE_47E0", "PE_2211"),
    ("nombre_estacion,agno,mes,dia,valor", "{s},{d.year},{d.month},{d.day},{q}", "Alto", "Bajo"),
    ("Stn No,Date,Q", "{s},{d},{q}", "447.9", "439.35"),
    ("Дата;Код поста;Расход", "{d:%d.%m.%Y};{s};{q}", "16290", "16279"),
    ("", "{s} {d} {q}", "01013500", "01022500"),
]


@pytest.mark.parametrize(("header", "form", "upper", "lower"), LONG)
@pytest.mark.parametrize(
    "order", ["together", pytest.param("by station", marks=pytest.mark.slow), "in different years"]
)
def test_a_column_of_stations_needs_a_choice(read, header, form, upper, lower, order):
    first = rows(form, upper, UPPER)
    second = rows(form, lower, LOWER, order == "in different years")
    pairs = [row for pair in zip(first, second, strict=True) for row in pair]
    text = f"{header}\n" + "".join(pairs if order == "together" else first + second)
    with pytest.raises(cosim.InputError) as raised:
        read(text, "m3/s")
    assert f'give --station "{upper}" or "{lower}"' in str(raised.value)
    check(read(text, "m3/s", station=upper), UPPER)
    check(read(text, "m3/s", station=lower.lower().lstrip("0")), LOWER)


def test_polish_stations_are_chosen_by_code_or_by_name(read):
    form = '{s},"Odra","2001","{m:02}","{d.day:02}",78,{q:.3f},99.9,"{d.month}"\n'
    text = "".join(
        form.format(s=name, d=d, m=d.month + 2, q=q)
        for name, flows in (('" 149180020","GÓRA"', UPPER), ('" 149180300","DÓŁ"', LOWER))
        for d, q in zip(DAYS, flows, strict=True)
    )
    check(read(text, station=149180020), UPPER)
    check(read(text, station="dół"), LOWER)
    with pytest.raises(cosim.InputError, match='no station "GORA"; did you mean "GÓRA"'):
        read(text, station="GORA")


def test_two_stations_of_one_name_need_the_code(read):
    form = "{s},Bridge,{d},{q}"
    text = "".join(["Station ID,Station name,Date,Q [m3/s]\n", *rows(form, 11, UPPER)])
    with pytest.raises(cosim.InputError, match='give --station "11" or "12"'):
        read(text + "".join(rows(form, 12, LOWER, 1)), station="Bridge")


def test_a_station_that_is_named_once_covers_the_rows_below(read):
    first, second = rows(",{d},{q}", "", UPPER), rows(",{d},{q}", "", LOWER)
    text = "".join(["Station,Date,Q [m3/s]\nUpper", *first, "Lower", *second])
    check(read(text, station="Upper"), UPPER)
    check(read(text, station="Lower"), LOWER)


@pytest.mark.parametrize("heading", ["River", "Location", "nombre", "Latitude"])
def test_names_that_may_be_of_stations_get_a_warning(read, heading):
    upper, lower = ("27.41", "27.92") if heading == "Latitude" else ("Upper", "Lower")
    both = rows("{d},{s},{q}", upper, UPPER) + rows("{d},{s},{q}", lower, LOWER, 1)
    text = f"Date,{heading},Q [m3/s]\n" + "".join(both)
    assert f'"{upper}" and "{lower}" in the column "{heading}"' in read(text).warnings[0]
    check(read(text, station=lower), LOWER)


def test_stations_under_any_heading_can_be_chosen(read):
    first = ["Date,Kituo,Q [m3/s]\n", *rows("{d},{s},{q}", "Juu", UPPER)]
    text = "".join(first + rows("{d},{s},{q}", "Chini", LOWER))
    with pytest.raises(cosim.InputError, match=r"two flows .* one station with --station"):
        read(text)
    check(read(text, station="Chini"), LOWER)
    empty = "".join(first + rows("{d},{s},NA", "Chini", LOWER))
    assert "listed twice, once without a flow" in read(empty).warnings[0]


@pytest.mark.parametrize("title", ["# GRDC-No.:   {}", "Estación:,{},,Altitud:,900", "Station: {}"])
def test_tables_under_the_titles_of_stations(read, title):
    def table(name, flows, years_later, unit="m3/s"):
        body = rows("{d},{q}", "", flows, years_later)
        return "".join([title.format(name), f"\nDate,Q [{unit}]\n", *body])

    text = table("1291100", UPPER, 0) + table("1291200", LOWER, 1)
    assert '"1291100" and "1291200" in the titles' in read(text).warnings[0]
    check(read(text, station="1291100"), UPPER)
    check(read(text, station="1291200"), LOWER)
    with pytest.raises(cosim.InputError, match="continues as"):
        read(table("A", UPPER, 0) + table("B", LOWER, 0, "l/s"), station="B")


def test_one_station_with_a_title_for_each_year_gets_no_warning(read):
    text = "".join(
        f"Station: Upper  Year: {2001 + k}\nDate,Q [m3/s]\n"
        + "".join(rows("{d},{q}", "", UPPER, k))
        for k in range(2)
    )
    check(read(text), UPPER * 2)


@pytest.mark.parametrize("later", [0, 5])
@pytest.mark.parametrize("layout", ["months", "titles", "days down", "days across"])
def test_stations_in_tables_of_months_or_days(read, layout, later):
    def table(name, flow, year):
        years, months = range(year, year + 3), f",{flow}" * 12
        if layout == "months":
            return [f"{name},{y}{months}" for y in years]
        if layout == "titles":
            return [f"Station: {name}", f"Year,{MONTHS}", *(f"{y}{months}" for y in years)]
        if layout == "days down":
            return [f"{name},{y},{day}{months}" for y in years for day in range(1, 29)]
        return [f"{name},{y},{m}" + f",{flow}" * 28 + ",,," for y in years for m in range(1, 13)]

    header = {
        "months": f"Station,Year,{MONTHS}",
        "titles": "Monthly means",
        "days down": f"Station,Year,Day,{MONTHS}",
        "days across": "Station,Year,Month," + ",".join(f"D{day}" for day in range(1, 32)),
    }[layout]
    text = "\n".join([header, *table("2010", 1.5, 1990), *table("2020", 40.5, 1990 + later)])
    if layout == "titles" and later:
        assert "choose one with --station" in read(text, "m3/s").warnings[0]
    else:
        with pytest.raises(cosim.InputError, match="--station"):
            read(text, "m3/s")
    found = read(text, "m3/s", station="2020")
    assert (found.mean, found.first) == (pytest.approx(40.5), f"{1990 + later}-01-01")
    assert found.count == (3 * 12 * 28 if "days" in layout else 36)


@pytest.mark.parametrize(
    ("header", "form", "lower"),
    [
        ("Date,Upper,Lower\n", "{d},{a},{b}", "Lower"),
        ("Date,Upper,Site B\n", "{d},{a},{b}", "Site B"),
        ("Date,Station 1,Station 2\n", "{d},{a:.0f},{b}", "Station 2"),
        ('"date","5722001","5722002"\n', "{d},{a},{b}", "5722002"),
        ("date,year,month,day,5722001,5722002\n", "{d},{d:%Y,%m,%d},{a},{b}", "5722002"),
        ("gauge_id\t1001001\t1001002\n", "{d}\t{a}\t{b}", "1001002"),
        (
            "codigo_estacion,01001001,01001002\nnombre,Rio Alto,Rio Bajo\naltura,4100,900\n"
            "latitud,-18.1,-18.4\ninicio_automatica,-,-\n",
            "{d},{a},{b}",
            "Rio Bajo",
        ),
        ("Date,Q Upper,H Upper,Q Lower,H Lower\n", "{d},{a},0.5,{b},0.7", "Lower"),
    ],
)
def test_a_column_for_each_station(read, header, form, lower):
    with pytest.raises(cosim.InputError, match=f'which column is the flow.* or ".*{lower}'):
        read(wide(header, form), "m3/s")
    check(read(wide(header, form), "m3/s", station=lower), LOWER)


def test_the_flow_is_found_among_the_series_of_rs_minerve(read):
    header = (
        "Station,Band 1,Band 1,Gauge 7\nX,6125.1,6125.1,5973\nY,46,46,47\nZ,1589,1589,913\n"
        "Sensor,T,P,Q\nCategory,Temperature,Precipitation,Flow\nUnit,C,mm/h,m3/s\n"
        "Interpolation,Linear,Linear,Constant before\n"
    )
    check(read(wide(header, "{d:%d.%m.%Y} 23:00,{a},{a},{b}")), LOWER)


@pytest.mark.parametrize("label", ["date", "gauge_id", "Station:"])
def test_a_station_with_no_values_does_not_get_those_of_the_next(read, label):
    with pytest.raises(cosim.InputError, match=r"every value is missing|no station"):
        read(wide(f"{label},1001001,1001002\n", "{d},,{b}"), "m3/s", station=1001001)


def test_a_code_such_as_2009_is_not_a_year(read):
    lines = (
        f"{2000 + s},{d},{q + s}\n" for d, q in zip(DAYS, UPPER, strict=True) for s in range(20)
    )
    check(read("station,date,Q [m3/s]\n" + "".join(lines), station=2000), UPPER)


def test_the_flows_are_taken_from_rows_of_several_quantities(read):
    header = "station,parameter,date,value,unit\n"
    lines = rows("{s},H,{d},{q},m", "A", LOWER) + rows("{s},Q,{d},{q},m3/s", "A", UPPER)
    lines += rows("{s},Q,{d},{q},m3/s", "B", LOWER)
    check(read(header + "".join(lines), station="A"), UPPER)
    with pytest.raises(cosim.InputError, match='has both "Q2" and "Q"'):
        read(header + "".join(lines).replace(",H,", ",Q2,"), station="A")


def test_tables_side_by_side_must_have_the_same_dates(read):
    header = "Date,Upper,Date,Lower\n"
    same = wide(header, "{d},{a},{d},{b}")
    check(read(same, "m3/s", station="Lower"), LOWER)
    later = wide(header, "{d},{a},2002-{d:%m-%d},{b}")
    check(read(later, "m3/s", station="Upper"), UPPER)
    with pytest.raises(cosim.InputError, match="column 3 has other dates than column 1"):
        read(later, "m3/s", station="Lower")
    longer = later + ",,2002-04-01,41.5\n"
    check(read(longer, "m3/s", station="Lower"), [*LOWER, 41.5])
    with pytest.raises(cosim.InputError, match="column 1 has other dates than column 3"):
        read(longer, "m3/s", station="Upper")


@pytest.mark.slow
def test_the_last_of_many_columns_can_be_chosen(read):
    codes = ",".join(str(1001001 + k) for k in range(516))
    text = wide(f"date,{codes}\n", "{d}" + ",{a}" * 515 + ",{b}")
    with pytest.raises(cosim.InputError, match='"1001012" or one of 504 more'):
        read(text, "m3/s")
    check(read(text, "m3/s", station=1001516), LOWER)


def test_a_flow_or_a_level_is_not_taken_for_a_station(read):
    with pytest.raises(cosim.InputError, match='there is no station "42"'):
        read(wide("Date,Upper,Lower\n", "{d},{a:.0f},{b:.0f}"), "l/s", station=42)
    levels = "".join(f"{d},{100 + k},{UPPER[k]}\n" for k, d in enumerate(DAYS))
    check(read("Date,Gauge,Discharge (m3/s)\n" + levels), UPPER)
    check(read(wide("Date,River\n", "{d},{a}"), "m3/s"), UPPER)


def test_shuffled_rows_of_many_stations_give_each_its_own_mean(read):
    generator = random.Random(13)
    flows = {f"S{k}": [generator.randrange(100, 900) / 100 for _ in DAYS] for k in range(6)}
    lines = [row for name, each in flows.items() for row in rows("{d},{s},{q}", name, each)]
    generator.shuffle(lines)
    for name, each in flows.items():
        check(read("date,site,flow [m3/s]\n" + "".join(lines), station=name), each)


def test_the_station_is_chosen_from_a_command_a_frame_and_a_site_file(write):
    both = rows("{s},{d},{q}", 101, UPPER) + rows("{s},{d},{q}", 102, LOWER)
    path = write("station,date,flow [l/s]\n" + "".join(both), "both.csv")
    mean = pytest.approx(np.mean(LOWER) / 1000)
    printed = invoke("site", "flows", path, "--station", "102", "--json").stdout
    assert json.loads(printed)["mean"] == mean
    assert site.flows(pd.read_csv(path), station=102).mean == mean
    text = 'head = 40\nflow.record = "both.csv"\n'
    assert site.assess(write(text + "flow.station = 102")).flows.mean == mean
    with pytest.raises(cosim.InputError, match=r'give flow\.station "101" or "102"'):
        site.assess(write(text))
