"""POST /v1/events, what it leaves in the audit, and CAP."""

import json
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pytest
from lxml import etree
from prometheus_client.parser import text_string_to_metric_families

from preshake.alerts.delivery.cap import as_cap
from preshake.alerts.delivery.wording import ACTIONS_ZH
from preshake.core.users.actions import default_actions
from preshake.core.users.profiles import KIND_ALERT_MMI
from tests.alerts.messages import QUAKEML
from tests.alerts.support import post, quake, stock, told
from tests.alerts.tracking.desk import ORIGIN
from tests.support import eventually, fill, saved, scalar, shared, sql, user

CAP = {"": "urn:oasis:names:tc:emergency:cap:1.2"}


@pytest.fixture
def http(database, serve):
    keys = stock(database)
    http = serve(database, public_reads=False, keys=False)
    http.keys = keys
    http.headers.update(keys.publisher)
    return http


def alerts(http, event_id="q", **options):
    return http.get(f"/v1/events/{quote(event_id, safe='')}/alerts", **options).json()["items"]


def play(http, **more):
    first = quake(**more)
    for change in ({}, {"version": 2, "magnitude": 6.6}, {"version": 1}, {"version": 2}):
        post(http, first | change)
    post(
        http, {"id": first["id"], "version": 3, "cancel": True, "drill": first.get("drill", False)}
    )


@pytest.mark.parametrize("adjusted", ["on", "off"])
def test_alerts_are_for_the_depth_and_source_of_the_message(http, cli, adjusted):
    cli("set", "adjust", "xsh", "given", adjusted)
    http.app.state.service.follower.refresh()
    told_of = {}
    for depth_km in (9, 30, 500):
        message = quake(f"at {depth_km}", depth_km=depth_km, magnitude=6.8)
        post(http, message)
        told_of[depth_km] = {it["user_id"]: it["mmi_value"] for it in alerts(http, message["id"])}
        asked = {it: message[it] for it in ("lat", "lon", "magnitude", "depth_km")}
        found = http.get("/v1/assess", params=asked).json()
        assert told_of[depth_km] == {it["id"]: it["mmi_value"] for it in found["users"]}
    assert told_of[9]["near"] > told_of[30]["near"] > told_of[500].get("near", 0) + 1


def test_the_audit_holds_what_was_sent_and_serves_it_later(http, database, serve):
    play(http)
    sent = alerts(http)
    assert [each["type"] for each in sent if each["user_id"] == "near"] == [
        "alert",
        "update",
        "cancel",
    ]
    eventually(lambda: scalar(database, "SELECT count(*) FROM preshake.alerts") == len(sent) == 8)
    log = sql(database, "SELECT * FROM preshake.event_log ORDER BY id")
    assert [each["outcome"] for each in log] == [
        "accepted",
        "accepted",
        "outdated",
        "duplicate",
        "accepted",
    ]
    assert (log[1]["map_set"], log[1]["scenario"], log[1]["source"]) == (
        "given",
        "INT_10_11_4",
        "key 2",
    )
    assert all(it["received_at"] <= it["decided_at"] <= it["stored_at"] for it in log)

    eventually(lambda: not list(http.app.state.service.settings.live.home.rglob("*.jsonl")))
    sql(database, "DELETE FROM preshake.relay")  # As an hour later.
    later = serve(database, keys=False)
    assert later.get("/v1/events").json()["items"] == []
    assert alerts(later) == sent
    assert alerts(later, params={"limit": 2, "offset": 3}) == sent[3:5]
    assert later.get(f"/v1/alerts/{sent[-1]['id']}").json() == sent[-1]
    assert later.get("/v1/events/other/alerts").status_code == 404
    for each in (http, later):
        assert {it["user_id"] for it in alerts(each, headers=http.keys.near)} == {"near"}
        assert each.get("/v1/events/q/alerts?user=far", headers=http.keys.near).status_code == 403
        theirs = next(it["id"] for it in sent if it["user_id"] == "far")
        assert each.get(f"/v1/alerts/{theirs}", headers=http.keys.near).status_code == 404


def test_a_stale_origin_is_recorded(http, database):
    assert post(http, quake(ago_s=3600))["outcome"] == "stale"
    assert alerts(http) == []
    assert eventually(lambda: sql(database, "SELECT outcome FROM preshake.event_log")) == [
        {"outcome": "stale"}
    ]


def test_the_list_of_events(http):
    post(http, quake("a"))
    play(http, event_id="b", drill=True)
    second, first = http.get("/v1/events").json()["items"]
    assert (first["id"], first["acting"], first["cancelled"], first["drill"]) == (
        "a",
        2,
        False,
        False,
    )
    assert (second["acting"], second["cancelled"], second["estimate"]["magnitude"]) == (
        0,
        True,
        6.6,
    )
    assert [each["alerts"] for each in second["history"]] == [2, 3, 0, 0, 3]
    assert http.get("/v1/events", headers=http.keys.near).status_code == 403


SEISCOMP = """<seiscomp><EventParameters><origin publicID="o"><time><value>{time}</value></time>
<latitude><value>30.34</value></latitude><longitude><value>101.737</value></longitude>
<magnitude publicID="m"><magnitude><value>6.3</value></magnitude></magnitude></origin>
<event publicID="{id}"><preferredOriginID>o</preferredOriginID></event></EventParameters></seiscomp>"""
SHAKEALERT = """<event_message category="live" message_type="new" version="0"><core_info id="{id}">
<mag>6.3</mag><lat>30.34</lat><lon>101.737</lon><orig_time>{time}</orig_time></core_info></event_message>"""


def test_each_xml_message_and_awkward_ids(http):
    for template, event_id in (
        (QUAKEML, "smi://centre/ev/1?a=1#b"),
        (SEISCOMP, "/四川 2/alerts/"),
        (SHAKEALERT, "4557299"),
    ):
        body = template.format(id=event_id, time=quake()["origin_time"])
        assert http.post("/v1/events?drill=true", content=body).json()["items"][0]["drill"]
        assert http.post("/v1/events", content=body).json()["items"][0]["alerts"] == 2
        assert [each["drill"] for each in alerts(http, event_id)] == [True, True, False, False]
        assert len(alerts(http, event_id, params={"drill": False})) == 2


def test_a_list_of_messages(http):
    taken = http.post("/v1/events", json=[quake(), {"id": "q", "cancel": True}]).json()["items"]
    assert [each["alerts"] for each in taken] == [2, 2]


def test_real_messages_are_taken(http):
    for name in ("shakealert_napa_map", "quakeml_rt_gfz", "quakeml_usgs", "sc3ml_0.12_westaus"):
        answer = http.post("/v1/events", content=shared(f"events/{name}.xml").read_bytes())
        assert {each["outcome"] for each in answer.json()["items"]} == {"stale"}


def test_a_bad_message_names_its_field_and_leaves_nothing(http):
    future = (datetime.now(UTC) + timedelta(hours=8)).isoformat()
    for field, value in (
        *(("lat", None), ("lat", 101.7), ("lon", "east"), ("magnitude", None), ("magnitude", True)),
        *(
            ("magnitude", float("nan")),
            ("version", -1),
            ("version", 0.5),
            ("id", ""),
            ("id", "a\0"),
        ),
        *(("origin_time", "2026-01-01T00:00:00"), ("origin_time", future), ("origin_time", None)),
        *(("origin_time", "0001-01-01T00:00:00+08:00"), ("dril", True), ("drill", "perhaps")),
    ):
        answer = http.post("/v1/events", content=json.dumps(quake() | {field: value}))
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field), value
    for body in (
        "",
        "{",
        "<a>",
        "[]",
        "5",
        json.dumps([quake(), {"id": "x"}]),
        json.dumps([quake()] * 1001),
    ):
        assert http.post("/v1/events", content=body).status_code == 422, body[:20]
    assert http.post("/v1/events", content=b" " * (8 * 2**20 + 1)).status_code == 413
    assert http.get("/v1/events").json()["total"] == 0


def test_the_message_uncertainty_reaches_the_probability_rule(http, database):
    answer = http.put(
        "/v1/users/wary",
        json={
            "lat": 30.66,
            "lon": 104.07,
            "alert_mmi": 6,
            "rule": "probability",
            "probability": 0.1,
        },
        headers=http.keys.admin,
    )
    assert answer.status_code == 201
    # IV, 1.5 degrees short: 3 % with the equation's scatter of 0.82, and 18 % with a sigma of 1.65.
    assert post(http, quake())["alerts"] == 2
    assert post(http, quake(version=1, magnitude_sigma=1))["alerts"] == 1
    assert alerts(http, params={"user": "wary"})[0]["basis"]["probability"] == pytest.approx(
        0.18, abs=0.01
    )


def test_accepting_false_alarms_is_loaded_and_edited(http, cli, tmp_path):
    cli(
        "load",
        "users",
        saved(
            tmp_path / "u.csv", "id,lat,lon,accepts_false_alarms\nx,30.3,101.7,yes\ny,30.3,101.7,\n"
        ),
    )
    http.patch("/v1/users/near", json={"accepts_false_alarms": False}, headers=http.keys.admin)
    post(http, quake(stations=1))
    assert told(alerts(http)) == [("x", "alert", 6)]


@pytest.mark.parametrize("drill", [False, True])
def test_cap(http, drill):
    play(http, event_id='an "odd" <id>', drill=drill)
    sent = alerts(http, 'an "odd" <id>', params={"user": "near"})
    roots = [etree.fromstring(http.get(f"/v1/alerts/{it['id']}?format=cap").content) for it in sent]

    def each(path):
        return [root.findtext(path, namespaces=CAP) for root in roots]

    assert each("msgType") == ["Alert", "Update", "Cancel"]
    assert each("info/responseType") == ["Execute", "Execute", "None"]
    assert each("info/urgency") == ["Immediate", "Immediate", "Unknown"]
    assert each("status") == ["Exercise" if drill else "Actual"] * 3
    names = list(map(",".join, zip(each("sender"), each("identifier"), each("sent"), strict=True)))
    assert each("references") == [None, names[0], " ".join(names[:2])]
    assert each("info/area/circle") == ["30.30000,101.80000 0"] * 3
    assert each("info/area/areaDesc")[0] == "Near <&> (invented)"
    assert [it.text for it in roots[0].iterfind("info/language", CAP)] == ["en", "zh-CN"]
    schema = etree.XMLSchema(etree.parse(shared("schemas/cap12.xsd")))
    for root in roots:
        schema.assertValid(root)


def test_only_a_warning_that_is_over_is_an_all_clear_in_cap(desk, stores):
    desk.send(0, id="withdrawn", origin=ORIGIN - 100)
    desk.cancel(id="withdrawn")
    desk.send(0, id="unconfirmed", stations=1, origin=ORIGIN - 50)
    desk.send(0)
    desk.edit(stores.raised)
    desk.send(1, 4.0)
    desk.wait(200)
    schema, said = etree.XMLSchema(etree.parse(shared("schemas/cap12.xsd"))), {}
    for alert in (each for each in desk.sent if each["type"] == "cancel"):
        schema.assertValid(root := etree.fromstring(as_cap(alert, "test")))
        said[alert["ending"]] = [
            root.findtext(f"info/{it}", namespaces=CAP) for it in ("responseType", "urgency")
        ]
    assert said == {
        "withdrawn": ["None", "Unknown"],
        "unconfirmed": ["Monitor", "Unknown"],
        "edited": ["Monitor", "Unknown"],
        "over": ["AllClear", "Past"],
    }


def test_two_keys_one_earthquake_and_an_edit_during_it(http, database, serve):
    first = quake("ours")
    post(http, first)
    assert post(http, first | {"id": "theirs"}, headers=http.keys.admin)["alerts"] == 0
    http.patch("/v1/users/far", json={"alert_mmi": 4}, headers=http.keys.admin)
    eventually(lambda: len(alerts(http, "theirs")) == 3)
    assert post(http, {"id": "ours", "cancel": True})["alerts"] == 0
    assert post(http, {"id": "theirs", "cancel": True}, headers=http.keys.admin)["alerts"] == 3
    (listed,), sent = http.get("/v1/events").json()["items"], alerts(http, "ours")
    assert {listed["id"], *listed["other_ids"]} == {"ours", "theirs"}
    assert [each["event_id"] for each in sent] == ["ours"] * 6
    eventually(lambda: not list(http.app.state.service.settings.live.home.rglob("*.jsonl")))
    sql(database, "DELETE FROM preshake.relay")  # As an hour later.
    assert alerts(serve(database, keys=False), "theirs") == sent


def test_a_line_is_placed_where_it_is_shaken_most(http):
    line = {"type": "LineString", "coordinates": [[102.5, 29.5], [101.5, 30.5]]}
    http.put("/v1/users/line", json={"geometry": line}, headers=http.keys.admin)
    post(http, quake())
    (alert,) = alerts(http, params={"user": "line"})
    assert (alert["mmi"], alert["lat"] + alert["lon"]) == (6, pytest.approx(132))
    assert alert["lon"] < 102


def test_every_default_action_has_its_chinese():
    advised = {it.text for kind in KIND_ALERT_MMI for it in default_actions(kind)}
    in_old_alerts = {"Leave the ground floor", "Clear underpasses and garages"}
    assert advised | in_old_alerts == ACTIONS_ZH.keys()


def test_metrics_count_what_happened(http):
    def sample(name, **labels):
        families = text_string_to_metric_families(http.get("/metrics").text)
        return sum(
            it.value
            for family in families
            for it in family.samples
            if it.name == name and labels.items() <= it.labels.items()
        )

    def counts():
        return [
            sample("preshake_messages_total", outcome="accepted"),
            sample("preshake_alerts_total", type="cancel"),
            sample("preshake_request_seconds_count", route="/v1/events", status="202"),
        ]

    before = counts()
    play(http)
    assert [new - old for new, old in zip(counts(), before, strict=True)] == [3, 3, 5]
    assert http.get("/metrics", headers=http.keys.near).status_code == 403


def test_replaying_presto(http, database, cli):
    fill(
        database,
        users=[user("naples", 40.85, 14.27, alert_mmi=5), user("rome", 41.9, 12.5, alert_mmi=7)],
    )
    folder = shared("events/eew_sequences")
    runs = [
        json.loads(cli("replay", folder / name, "--at-once", "--json").out)
        for name in ("presto_irpinia_M6.9", "presto_irpinia_M6.9", "presto_2010_M3.7")
    ]
    assert [len(each) for each in runs] == [23] * 3
    assert {it["outcome"] for it in runs[0]} == {"accepted"}
    # Allen 2012 at 92 km gives 5.1 for the first estimate, M6.5, and 6.0 for the largest, M7.2.
    for run in runs[:2]:
        sent = alerts(http, run[0]["id"])
        assert told(sent) == [("naples", "alert", 5), ("naples", "update", 6)]
        assert all(each["drill"] for each in sent)
    assert alerts(http, runs[2][0]["id"]) == []


def test_replay_keeps_the_recorded_pace_and_delay(http, database, cli, tmp_path):
    old = quake(origin_time="2001-09-09T01:46:33Z")  # 7 s before the first file's name.
    late = saved(
        tmp_path / "1000000000600.json", json.dumps(old | {"version": 1, "magnitude": 6.6})
    )
    early = saved(tmp_path / "1000000000000.json", json.dumps(old))
    assert cli("replay", late, early).out.count("DRILL") == 2
    first, second = sql(database, "SELECT * FROM preshake.event_log ORDER BY id")
    assert (first["received_at"] - first["origin_time"]).total_seconds() == pytest.approx(
        7, abs=0.001
    )
    assert (second["received_at"] - second["origin_time"]).total_seconds() > 7.59
    assert (first["magnitude"], first["drill"], first["source"]) == (6.3, True, "replay")
    bare = saved(tmp_path / "bare.json", '{"id": "x", "lat": 1, "lon": 2}')
    assert "bare.json: event x needs a magnitude" in cli("replay", early, bare, fails=True).err


def test_what_reached_only_the_relay_is_audited_by_another_server(http, database, serve):
    post(http, quake())
    eventually(lambda: scalar(database, "SELECT count(*) FROM preshake.alerts") == 2)
    sql(database, "DELETE FROM preshake.event_log")  # As if its maker had died before that.
    serve(database, keys=False)
    eventually(lambda: scalar(database, "SELECT count(*) FROM preshake.alerts") == 2)
