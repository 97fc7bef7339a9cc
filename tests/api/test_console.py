"""The console's flows in a real Chromium, against the demo's own server."""

import csv
import re
from contextlib import contextmanager
from itertools import combinations

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from preshake.core.geometry.grid import Grid
from preshake.core.keys import Grant
from preshake.core.seismology.region import Region
from preshake.store.database import Database
from preshake.store.keys import create_key
from preshake.store.map_sets import activate
from tests import postgis
from tests.alerts.support import kill, post, quake, receiver, server, stock
from tests.support import eventually, fill, program, raster, running, saved, scalar, sql, user

NASTY = '<img src=x onerror="alert(1)"> & co'
PHONE, WALL = {"width": 375, "height": 700}, {"width": 1920, "height": 1080}
# A canvas keeps no text, so this notes what is written on it since it was last cleared.
NOTE_WORDS = """
    const pens = CanvasRenderingContext2D.prototype, { fillText, scale } = pens;
    pens.scale = function (...given) { this.canvas.words = {}; scale.apply(this, given); };
    pens.fillText = function (text, x, y) {
        const { actualBoundingBoxLeft: left, actualBoundingBoxRight: right } = this.measureText(text);
        this.canvas.words[text] = [x - left, x + right, y];
        fillText.call(this, text, x, y);
    };
"""
expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"))


@pytest.fixture(scope="module")
def shown(server_url, example_url, tmp_path_factory):
    """The example, with a second set of one map, an awkward name, and a region across 180°."""
    with postgis.scratch_database(server_url, example_url) as url, Database(url) as database:
        fill(
            database,
            maps={"INT_10_11_5": raster([[3]], 90, 40, 20)},
            users=[user("a/b", 30.3, 101.8, name=NASTY, kind="town")],
        )
        fill(database, Region("zfiji", Grid.spanning(178, 181, -18.5, -16, 0.5)))
        with database.transaction() as connection:
            activate(connection, "xsh", "ipe")
            database.admin = create_key(connection, Grant("admin"))
        env = {"PRESHAKE_DATABASE_URL": url, "PRESHAKE_HOME": str(tmp_path_factory.mktemp("home"))}
        with running("demo", "--port", 0, env=env) as process:
            database.site = process.url
            yield database


@contextmanager
def visit(browser, url, hosts=(), refusals=(), **options):
    """Any error in the console, or request to another host, fails the test."""
    with browser.new_context(**{"locale": "en-GB"} | options) as context:
        page, faults, asked = context.new_page(), [], []
        page.on("console", lambda it: it.type == "error" and faults.append(it.text))
        page.on("pageerror", lambda it: faults.append(it.stack))
        page.on("request", lambda it: asked.append(it.url))
        page.add_init_script(NOTE_WORDS)
        page.goto(url)
        yield page
        own = (url.partition("/#")[0], "blob:", "data:", *hosts)
        assert [each for each in asked if not each.startswith(own) or "psk_" in each] == []
        assert [each for each in faults if not any(it in each for it in refusals)] == []


def fact(page, name):
    return page.locator(".facts div", has_text=name).locator("dd")


def written(page):
    """The words of the map's last picture, each with its left, right and baseline."""
    return page.evaluate("document.querySelector('#map canvas').words ?? {}")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def use_key(page, key):
    page.get_by_role("button", name="Key").click()
    page.get_by_label("API key").fill(key)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_exploring(browser, shown):
    with visit(browser, f"{shown.site}/#") as page:
        expect(fact(page, "Cell")).to_have_text("CE_10_11")
        expect(fact(page, "Class")).to_have_text("IIA")
        acting = scalar(
            shown, "SELECT count(*) FROM preshake.assess(30.34, 101.737, 7) WHERE decision = 'act'"
        )
        expect(fact(page, "Must act")).to_have_text(f"{acting} of 48")
        expect(page.locator("#legend .scale")).to_contain_text("VIII")
        eventually(lambda: {"Chengdu", "V", "VI"} <= written(page).keys(), 60)
        for a, b in combinations(written(page).values(), 2):
            assert a[1] < b[0] or b[1] < a[0] or abs(a[2] - b[2]) > 9, "labels collide"
        page.get_by_role("button", name="Stored pixels").press("Enter")
        expect(page.locator("#legend")).to_contain_text("the stored pixels")
        page.get_by_role("button", name="Contours").press("Enter")
        expect(page.locator("#legend")).not_to_contain_text("the stored pixels")
        page.get_by_label("Search").fill("img")
        expect(page.locator("tbody tr")).to_have_text(
            [re.compile(re.escape(NASTY) + ".*Act.*Sound the alarm")]
        )
        with page.expect_download() as started:
            page.get_by_role("button", name="Download CSV").click()
        with started.value.path().open(encoding="utf-8-sig") as file:
            assert sum(it["decision"] == "act" for it in csv.DictReader(file)) == acting

        assert "VI" in written(page)
        page.get_by_label("Depth, km").fill("400")
        acting_deep = scalar(
            shown,
            "SELECT count(*) FROM preshake.assess(30.34, 101.737, 7, 400) WHERE decision = 'act'",
        )
        expect(fact(page, "Must act")).to_have_text(f"{acting_deep} of 48")
        expect(fact(page, "Setting")).to_have_text("Intraslab")
        expect(page.locator("#panel")).to_contain_text("is corrected to 400 km")
        eventually(lambda: "VI" not in written(page))
        assert acting_deep < acting
        page.get_by_label("Intensities").select_option("false")
        expect(fact(page, "Must act")).to_have_text(f"{acting} of 48")
        page.get_by_label("Depth, km").fill("")

        page.get_by_label("Map set").select_option("given")
        expect(fact(page, "Must act")).to_have_text("0 of 48")
        page.get_by_label("Show its difference from").select_option("ipe")
        expect(page.locator("#legend")).to_contain_text("MMI of given less ipe")
        page.get_by_label("Search").fill("")
        page.get_by_role("button", name="Lead, s").click()
        page.get_by_role("slider").press("ArrowLeft")
        expect(fact(page, "Class")).to_have_text("ID")
        expect(page.locator("#panel")).to_contain_text("No stored map here")
        page.locator("#map").click(position={"x": 200, "y": 250})
        expect(fact(page, "Cell")).not_to_have_text("CE_10_11")
        expect(page.locator("[aria-busy=true]")).to_have_count(0)
        before = page.locator("#panel").inner_text()
        page.reload()
        expect(page.locator("#panel")).to_have_text(before, use_inner_text=True)
        leads = [float(each) for each in page.locator("tbody td:nth-child(3)").all_inner_texts()]
        assert leads == sorted(leads)

        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator("#map")).to_be_focused()
        page.keyboard.press("Enter")
        expect(page.locator("#panel")).not_to_have_text(before, use_inner_text=True)
        page.get_by_role("button", name="中文").click()
        expect(page.locator("tbody")).to_contain_text("达到阈值")
        expect(page.locator("tbody")).to_contain_text("发出警报")
        eventually(lambda: "成都" in written(page))


def test_the_drill_on_the_wall_and_on_a_phone(browser, shown):
    with (
        visit(
            browser, f"{shown.site}/#view=live", viewport=WALL, timezone_id="Asia/Kolkata"
        ) as wall,
        visit(browser, f"{shown.site}/#view=user&user=chengdu", viewport=PHONE) as hand,
    ):
        asked = []
        wall.on("request", lambda it: asked.append(it.url))
        expect(wall.locator("#health summary")).to_have_text("System ready")
        expect(wall.locator("#panel")).to_contain_text(re.compile("Listening.*Last earthquake"))
        expect(wall.locator("#clocks")).to_contain_text(re.compile(r"UTC.*Local \+5:30"))
        expect(hand.locator(".warning")).to_contain_text("No warning")
        hand.get_by_role("button", name="Turn sound on").click()
        wall.get_by_role("button", name="Start a drill").press("Enter")
        expect(wall.locator("#banners .drill")).to_contain_text("DRILL")
        expect(hand.locator(".warning.drill")).to_contain_text(
            re.compile(r"DRILL.*M7\.\d (near|about).*seconds.*Drop, cover")
        )
        left = int(hand.get_by_role("timer").last.inner_text())
        assert 30 < left < 66  # Chengdu is 226 km away.
        expect(hand.get_by_role("timer").last).not_to_have_text(str(left))
        assert fits(hand)

        expect(fact(wall, "Estimate")).to_have_text("No. 8from replay")
        expect(wall.locator(".magnitude")).to_have_text("M7.6")
        expect(fact(wall, "Depth")).to_have_text("12 km29.59°N 102.08°E")
        warned = scalar(
            shown,
            "SELECT count(*) FROM preshake.assess(29.59, 102.08, 7.6, 12) WHERE decision = 'act'",
        )
        expect(wall.locator(".warned strong")).to_have_text(str(warned))
        expect(wall.locator("tr", has_text="Streams").locator("td")).to_have_text(["1", "0", "0"])
        expect(wall.locator(".plot svg")).to_have_accessible_name(re.compile("5.4, 5.9, 6.3, 6.8"))
        wall.get_by_label("Search").fill("chengdu")
        expect(wall.locator("tr", has_text="Chengdu").first).to_contain_text(re.compile(r"VI?\d\d"))
        expect(wall.locator("table").last).to_contain_text("5.4")
        assert not [each for each in asked if "/stream" in each or "/alerts" in each]
        assert wall.request.post(f"{shown.site}/v1/console/drill", form={"a": "b"}).status == 403
    assert scalar(shown, "SELECT bool_and(drill) FROM preshake.event_log")


def test_rows_of_the_last_earthquake_are_dimmed_until_the_new_ones_come(browser, shown):
    with visit(browser, f"{shown.site}/#") as page:
        rows, held = page.locator("#panel tbody"), []
        expect(rows).to_contain_text("Kangding")
        page.route(re.compile(r"console/users\?.*limit=50"), lambda route: held.append(route))
        page.get_by_role("slider").press("ArrowLeft")
        expect(fact(page, "Class")).to_have_text("ID")
        expect(rows).to_have_css("opacity", "0.6")
        held.pop().continue_()
        expect(rows).to_have_css("opacity", "1")


def test_the_archive_a_replay_and_edits_across_180_degrees(browser, shown):
    """Labasa is at 179.4°E."""
    headers = {"Authorization": f"Bearer {shown.admin}"}
    first = quake("smi:fiji/1", 30, lat=-17.1, lon=179.9, magnitude=6.2, place=NASTY)
    with (
        httpx.Client(base_url=shown.site, headers=headers, trust_env=False) as http,
        visit(browser, f"{shown.site}/#lat=-17.1&lon=179.9&magnitude=7.4") as page,
    ):
        expect(fact(page, "Must act")).to_have_text("0 of 48")
        eventually(lambda: {"Labasa", "180°", "178°W"} <= written(page).keys(), 60)
        words = written(page)
        assert words["Labasa"][0] < words["180°"][0] < words["178°W"][0]
        http.post("/v1/users", json={"id": "Taveuni clinic", "lat": -16.8, "lon": -179.98})
        expect(fact(page, "Must act")).to_have_text("1 of 49")

        page.get_by_role("link", name="Archive").press("Enter")
        post(http, first)
        post(http, first | {"version": 1, "magnitude": 7.4})
        page.locator("tbody").get_by_role("link", name=f"M7.4 {NASTY}").press("Enter")
        expect(page.locator(".headline h2")).to_have_text(f"M7.4 {NASTY}")
        page.reload()
        expect(page.locator(".tags")).to_contain_text("Warning in force")
        eventually(lambda: "VII" in written(page))
        steps = len(http.get("/v1/events").json()["items"][0]["history"])
        page.get_by_role("button", name="Replay").press("Enter")
        expect(page.locator(".tags")).to_contain_text("Replay")
        expect(page.locator(".warned strong")).to_have_text("0")
        eventually(lambda: "VII" not in written(page))
        page.get_by_role("slider").press("End")
        expect(page.locator(".magnitude")).to_have_text("M7.4")
        expect(page.locator("tr", has_text="Taveuni clinic")).to_contain_text("Arrived")
        assert len(http.get("/v1/events").json()["items"][0]["history"]) == steps

        # A new warning takes the place of whatever was left on the wall.
        post(http, quake("next", lat=-16.8, lon=-179.9, magnitude=6.9, ago_s=1, place="Elsewhere"))
        expect(page.locator(".headline h2")).to_have_text("M6.9 Elsewhere")
        page.set_viewport_size(PHONE)
        page.get_by_role("button", name="中文").press("Enter")
        expect(page.locator(".warned")).to_have_text("1 个用户已预警")
        assert fits(page)
        for each in (first["id"], "next"):
            post(http, {"id": each, "cancel": True})
        expect(page.locator("#banners")).not_to_contain_text("地震预警")
        sql(shown, "DELETE FROM preshake.end_users WHERE user_id = 'Taveuni clinic'")


def test_readings_a_rupture_and_a_score(browser, shown, cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PRESHAKE_DATABASE_URL", shown.url)
    headers = {"Authorization": f"Bearer {shown.admin}"}
    felt = [{"lat": 31.63, "lon": 99.99, "mmi": 7}, {"lat": 31.6, "lon": 100.1, "mmi": 8}]
    line = {"type": "LineString", "coordinates": [[99.8, 31.75], [100.4, 31.45]]}
    message = quake("felt", lat=31.6, lon=100.1, magnitude=6, rupture=line)
    with (
        httpx.Client(base_url=shown.site, headers=headers, trust_env=False) as http,
        visit(browser, f"{shown.site}/#view=live") as page,
    ):
        assert http.post("/v1/readings", json={"readings": felt}).status_code == 202
        expect(page.locator(".headline h2")).to_have_text(re.compile("Shaking (near|about)"))
        expect(page.locator(".peak .degree")).to_have_text("VIII")
        expect(page.locator("#legend")).not_to_contain_text("Epicentre")
        eventually(lambda: {"7", "8"} <= written(page).keys())
        post(http, message)
        expect(page.locator(".magnitude")).to_have_text("M6.0")
        expect(page.locator("#legend")).to_contain_text(re.compile("with readings.*Rupture"))

        final = [each | {"mmi": 4} for each in felt]
        post(http, message | {"version": 1, "readings": final, "readings_final": True})
        expect(page.locator("#legend")).to_contain_text("from final readings")
        eventually(lambda: "4" in written(page) and "8" not in written(page))
        observed = saved(tmp_path / "seen.csv", "lat,lon,mmi\n31.6,100.1,8\n28,104,7\n")
        cli("score", observed, "--event", "felt", "--threshold", 6, "--save")
        page.reload()
        cells = page.get_by_role("table", name="Score").locator("td")
        expect(cells).to_have_text(["2", "0", "1", "1", "0", re.compile(".")])
        page.get_by_role("slider").press("End")
        expect(page.locator("#legend")).to_contain_text(re.compile("with readings.*Rupture"))
        eventually(lambda: "8" in written(page))


def test_exposure_plans_and_the_store(browser, shown, cli, monkeypatch):
    monkeypatch.setenv("PRESHAKE_DATABASE_URL", shown.url)
    with visit(
        browser, f"{shown.site}/#view=exposure&user=chengdu", refusals=["401", "422"]
    ) as page:
        least = scalar(
            shown,
            "SELECT min(min_magnitude) FROM preshake.exposure(ST_Point(104.06667, 30.66667, 4326), 5)",
        )
        expect(page.locator("tbody td").nth(1)).to_have_text(f"{least:.1f}")
        page.get_by_role("link", name="Planning").click()
        expect(page.locator("#panel")).to_contain_text("No plan is saved yet")
        cli("plan", "densify", "--example", "--add", 2)
        page.reload()
        expect(page.locator("tbody tr")).to_have_count(2)
        page.get_by_label("Layer").select_option("mmi_value")
        expect(page.locator("#legend")).to_contain_text(re.compile("MMI.*Proposed station"))

        page.get_by_role("link", name="Store").click()
        expect(page.locator("tr", has_text="given")).to_contain_text("3,263")
        expect(page.locator("tr", has_text="active")).to_contain_text("Allen")
        page.get_by_label("User's id").fill("a/b")
        page.keyboard.press("Enter")
        expect(page.get_by_label("Name")).to_have_value(NASTY)
        page.get_by_role("button", name="Save").last.click()
        expect(page.locator(".error")).to_contain_text("needs a valid key")
        use_key(page, shown.admin)
        for vs30, said in (("3", "vs30: must be between"), ("300", "Saved")):
            page.get_by_label("Vs30").fill(vs30)
            page.keyboard.press("Enter")
            expect(page.get_by_role("status")).to_contain_text(said)
    assert scalar(shown, "SELECT vs30 FROM preshake.end_users WHERE user_id = 'a/b'") == 300


def test_a_subscriber_s_key_tiles_a_cancel_and_a_lost_server(browser, database, tmp_path):
    keys = stock(database)
    with (
        receiver() as tiles,
        server(
            database, keys, tmp_path / "home", tile_url=f"http://{tiles.host}/{{z}}/{{x}}/{{y}}.png"
        ) as it,
        visit(
            browser, f"{it.url}/#view=user", [f"http://{tiles.host}"], ["401", "net::ERR"]
        ) as page,
    ):
        assert it.http.post("/v1/console/drill", json={}).status_code == 404
        expect(page.locator(".error")).to_contain_text("needs a valid key")
        use_key(page, keys.near["Authorization"].split()[1])
        expect(page.locator(".warning")).to_contain_text("No warning")
        post(it.http, quake())
        expect(page.locator(".warning.acting:not(.drill)")).to_contain_text(re.compile("NOW.*VI"))
        page.get_by_role("link", name="Explore").click()
        expect(page.locator("#banners")).to_have_text(
            re.compile("^EARTHQUAKE WARNING: M6.3 .*Kangding$")
        )
        expect(page.locator(".leaflet-tile").first).to_be_attached()
        page.get_by_role("link", name="My alert").click()
        post(it.http, {"id": "q", "cancel": True})
        expect(page.locator(".warning")).to_contain_text("Cancelled by the sender")
        assert tiles.requests
        kill(it)
        expect(page.locator("#banners")).to_contain_text("CONNECTION LOST")
        expect(page.locator(".warning")).to_have_text("Not connected")
        expect(page.locator("#health summary")).to_have_text("Not connected")
