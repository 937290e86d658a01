"""The map page: its server alone, and the whole page in Chromium."""

import contextlib
import re
import shutil
import struct
import subprocess
import tomllib
import zlib

import psutil
import pytest

from bench import COSIM
from cosim import site
from cosim.site.web.server import MAX_UPLOAD, make_app

OWN_HEADERS = {"Host": "127.0.0.1:1234", "X-Cosim": "1"}


def picture(width=400, height=300):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress((b"\0" + b"\xc8" * width) * height))
    return b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b"")


@pytest.fixture
def send(tmp_path):
    site.example(tmp_path)
    client = make_app(tmp_path, 1234).test_client()

    def send(method, path, headers=OWN_HEADERS, **more):
        with client.open(path, method=method, headers=headers, buffered=True, **more) as response:
            return response

    return send


@pytest.mark.parametrize(
    "headers",
    [
        OWN_HEADERS | {"Host": "stranger.example:1234"},
        OWN_HEADERS | {"Host": "127.0.0.1:1"},
        OWN_HEADERS | {"Origin": "http://stranger.example"},
        OWN_HEADERS | {"Origin": "http://127.0.0.1:1"},
        OWN_HEADERS | {"Origin": "null"},
        OWN_HEADERS | {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_hosts_and_origins_are_refused(send, headers, tmp_path):
    assert send("GET", "/api/folder", headers).status_code == 403
    assert send("DELETE", "/api/sites/canal", headers).status_code == 403
    assert send("DELETE", "/api/sites/canal", {"Host": OWN_HEADERS["Host"]}).status_code == 403
    assert (tmp_path / "canal.toml").exists()


def test_uploads_are_limited_and_stay_data(send, tmp_path):
    assert send("PUT", "/api/map?river=a", data=picture() + bytes(MAX_UPLOAD)).status_code == 413
    assert "PNG" in send("PUT", "/api/map?river=a", data=b"<svg onload='x()'/>").json["error"]
    assert send("PUT", "/api/map?river=../b", data=picture()).status_code == 200
    assert send("GET", "/api/map?river=../b").data == (tmp_path / "maps" / "b.png").read_bytes()

    record = b"2020-01-01,300\n2020-01-02,300\n"
    send("PUT", "/api/sites/kara-bulak/record?name=../../x.py", data=record)
    assert (tmp_path / "records" / "x.txt").read_bytes() == record
    assert "give flow.unit" in send("GET", "/api/sites/kara-bulak").json["errors"][0]
    send("PATCH", "/api/sites/kara-bulak", json={"changes": {"flow.unit": "l/s"}})
    assert site.assess(tmp_path / "kara-bulak.toml").flow == pytest.approx(0.3)
    for key in ("flow.record", "catalogue", "components.a.model"):
        assert send("PATCH", "/api/sites/canal", json={"changes": {key: "x.py"}}).status_code == 400
    (tmp_path / "rivers.toml").write_text('rivers.a.map = "canal.toml"')
    assert send("GET", "/api/map?river=a").status_code == 400


def test_a_change_keeps_comments_and_edits_made_outside(send, tmp_path):
    path = tmp_path / "hill-stream.toml"
    send("GET", "/api/sites/hill-stream")
    edited = path.read_bytes().replace(b'"60 m"', b'"61 m"  # zmierzy\xb3').replace(b"\n", b"\r\n")
    path.write_bytes(edited)
    changes = {"money.diesel_price": "0.4", "flow.residual": ""}
    assert send("PATCH", "/api/sites/hill-stream", json={"changes": changes}).status_code == 200
    expected = edited.replace(b"0.35", b"0.4").replace(b'residual = "12 l/s"\r\n', b"")
    assert path.read_bytes() == expected

    refused = send("PATCH", "/api/sites/hill-stream", json={"changes": {"head": "9 kW"}})
    assert (refused.json["error"], path.read_bytes()) == ('head: got "9 kW", expected m', expected)
    path.write_text("head = ")
    assert send("PATCH", "/api/sites/hill-stream", json={"changes": {"head": 1}}).status_code == 400
    assert "is not valid TOML" in send("GET", "/api/folder").json["errors"][0]
    assert not [*tmp_path.glob(".unfinished*")]


def test_a_deleted_site_is_only_moved(send, tmp_path):
    text = (tmp_path / "canal.toml").read_text()
    send("DELETE", "/api/sites/canal")
    assert (tmp_path / "deleted" / "canal.toml").read_text() == text
    assert send("DELETE", "/api/sites/rivers").status_code == 400


def test_the_catalogue_is_edited_in_its_own_format(send, tmp_path):
    def edit(name, changes):
        return send("POST", "/api/catalogue", json={"name": name, "changes": changes})

    path = tmp_path / "catalogue.csv"
    path.write_text(
        "Our list\nname;head [m];flow [l/s];power [kW];note\na;5;40;1,5;old\nb;5;40;1;\n"
    )
    edit("a", {"power": "1.25"})
    edit("b", None)
    edit(None, {"name": "=c;d", "head": "4", "flow": "30", "power": "9"})
    assert 'line 3: "head" is "tall"' in edit("a", {"head": "tall"}).json["error"]
    assert path.read_text().splitlines()[::2] == ["Our list", "a;5;40;1,25;old"]
    assert path.read_text().endswith('"\'=c;d";4;30;9;\n')
    offers = site.assess(tmp_path / "kara-bulak.toml").offers
    assert [(each.name, each.status) for each in offers] == [("a", "fits"), ("=c;d", "flagged")]


@contextlib.contextmanager
def served(folder):
    arguments = [*COSIM, "site", "serve", folder, "--no-browser"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())[0]
            assert {each.laddr.ip for each in psutil.Process(process.pid).net_connections()} == {
                "127.0.0.1"
            }
            yield address
        finally:
            process.kill()


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page, errors = browser.new_context(viewport={"width": 1300, "height": 900}).new_page(), []
        page.context.on("weberror", lambda error: errors.append(error.error))
        page.context.on(
            "request",
            lambda r: re.match(r"http://127\.0\.0\.1:|data:|blob:", r.url) or errors.append(r.url),
        )
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
        browser.close()
    assert errors == []


@pytest.mark.slow
def test_a_site_is_added_on_a_map_and_is_there_after_a_restart(page, tmp_path):
    from playwright.sync_api import expect

    def spot(x, y):
        box = page.locator("#map image").bounding_box()
        return box["x"] + x / 400 * box["width"], box["y"] + y / 300 * box["height"]

    name, panel = "<b>Ford</b>", page.locator("#assessment")
    with served(tmp_path) as address:
        page.goto(address)
        page.get_by_label("Name of a new river").fill("Kara-Bulak")
        page.get_by_role("button", name="Add river").click()
        expect(page.locator("#picture")).to_be_enabled()
        page.set_input_files(
            "#picture", {"name": "m.png", "mimeType": "image/png", "buffer": picture()}
        )
        page.mouse.click(*spot(100, 80))
        expect(panel).to_contain_text("head: is missing")
        typed = {
            "Name": name,
            "Head, m": "9",
            "Width, m": "2,1",
            "Depth, m": "42 cm",
            "Velocity, m/s": "0.56",
        }
        for label, text in typed.items():
            page.locator("#site").get_by_label(label, exact=True).fill(text)
            page.keyboard.press("Tab")
        for text in ("18.315", "21.979", "22.502", "8 of 19 fit", "impossible: it claims 283 %"):
            expect(panel).to_contain_text(text)

        page.mouse.move(*spot(100, 80))
        page.mouse.down()
        page.mouse.move(*spot(250, 200), steps=3)
        page.mouse.up()
        expect(page.locator(".marker")).to_have_attribute(
            "transform", re.compile(r"\(2[45]\d (199|20[01])\)")
        )
        page.mouse.click(*spot(30, 30))
        expect(panel.locator("h2")).to_have_text("Kara-Bulak 2")
        page.get_by_role("button", name="Delete").click()
        expect(page.locator(".marker")).to_have_count(1)

    place = tomllib.loads((tmp_path / "kara-bulak-1.toml").read_text())["map"]
    assert [place["x"], place["y"]] == pytest.approx([250, 200], abs=2)
    assert site.assess(tmp_path / "kara-bulak-1.toml").flow == pytest.approx(0.29635, abs=1e-5)
    with served(tmp_path) as address:
        page.goto(address)
        expect(page.locator(".marker")).to_have_text(name)
        page.mouse.click(*spot(250, 200))
        expect(panel).to_contain_text("18.315")
        expect(page.get_by_label("Head, m")).to_have_value("9")

        page.get_by_role("button", name="Catalogue").click()
        page.locator("#plants tr").nth(2).get_by_label("head").fill("20")
        page.get_by_role("button", name="Close").click()
        expect(panel).to_contain_text("7 of 19 fit")

        page.get_by_label("Plant").first.select_option("Luch-4")
        expect(panel).to_contain_text("Luch-4 gives 4 kW")
        page.get_by_role("button", name="Simulate").click()
        expect(page.locator("#progress")).to_contain_text("PASS", timeout=120_000)
        with page.expect_popup() as opened:
            page.get_by_role("link", name="Open the report").click()
        expect(opened.value.locator("h1")).to_have_text(f"{name}: Luch-4, 4 kW")
        expect(opened.value.locator(".js-plotly-plot")).to_have_count(4, timeout=60_000)
