"""Feeds in and alerts out, with Mosquitto and ActiveMQ."""

import gzip
import json
import subprocess

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from preshake.alerts.delivery.settings import DeliverySettings
from preshake.alerts.feeds.brokers import Broker
from preshake.alerts.settings import LiveSettings
from tests.alerts.feeds.support import listening, said, send
from tests.alerts.messages import QUAKEML
from tests.alerts.support import broker, free_port, post, problems, quake, stock, told
from tests.support import eventually, program, scalar, sql

HEARTBEAT = '<?xml version="1.0"?><hb xmlns="http://heartbeat.reakteu.org" sender="test"/>'


@pytest.mark.parametrize(("kind", "topic"), [("mqtt", "eew/#"), ("stomp", "topic/eew")])
def test_listening_through_rubbish_silence_and_a_lost_broker(
    database, serve, cli, tmp_path, kind, topic
):
    stock(database)
    http, port, log = serve(database), free_port(), tmp_path / "listen.log"

    def alerts(count):
        eventually(lambda: len(http.get("/v1/events/ev/1/alerts").json().get("items", ())) == count)
        return told(http.get("/v1/events/ev/1/alerts?user=near").json()["items"])

    def feeds_down():
        return http.get("/health/ready").json()["feeds_down"]

    with listening(
        f"{kind}://127.0.0.1:{port}/{topic}", log, "--heartbeat-timeout-s", "1"
    ) as process:
        eventually(lambda: "no broker; will keep trying" in said(log))
        with broker(kind, port, tmp_path):
            eventually(lambda: "connected to a broker" in said(log))
            send(kind, port, b"\xff\xfe<rubbish")
            send(kind, port, QUAKEML.format(id="ev/1", time=quake()["origin_time"]))
            assert alerts(2) == [("near", "alert", 6)]
            assert said(log).count("refused a message") == 1
            eventually(lambda: "the feed's heartbeat is missing" in said(log) and feeds_down())
            eventually(lambda: 'preshake_feed_down{feed="centre"} 1.0' in http.get("/metrics").text)
            eventually(lambda: send(kind, port, HEARTBEAT) or not feeds_down())
        with broker(kind, port, tmp_path):
            eventually(lambda: said(log).count("connected to a broker") == 2)
            send(kind, port, gzip.compress(json.dumps(quake("ev/1", magnitude=6.6)).encode()))
            assert alerts(5) == [("near", "alert", 6), ("near", "update", 7)]
    assert process.returncode == 0
    assert said(log).count("refused a message") == 1
    assert (
        scalar(database, "SELECT count(*) FROM preshake.event_log WHERE source = 'feed centre'")
        == 2
    )
    assert scalar(database, "SELECT source FROM preshake.refused_messages") == "feed centre"

    # It is expected until somebody says otherwise, even by a server that never heard it.
    sql(database, "DELETE FROM preshake.relay")
    for each in (http, serve(database)):
        eventually(lambda each=each: problems(each) == {"feed_down"})
    assert feeds_down() == 1
    cli("feed", "retire", "centre")
    eventually(lambda: not feeds_down() and not problems(http))


def test_readings_come_from_a_broker_one_station_at_a_time(database, serve, tmp_path):
    stock(database)
    http, port, log = serve(database), free_port(), tmp_path / "listen.log"
    with broker("mqtt", port, tmp_path), listening(f"mqtt://127.0.0.1:{port}/eew/#", log):
        eventually(lambda: "connected to a broker" in said(log))
        for lat in (30.35, 30.25):
            send("mqtt", port, json.dumps({"readings": [{"lat": lat, "lon": 101.75, "mmi": 7}]}))
        (event,) = eventually(lambda: http.get("/v1/events").json()["items"])
    alerts = http.get(f"/v1/events/{event['id']}/alerts").json()["items"]
    assert told(alerts) == [("near", "alert", 7), ("strict", "alert", 7)]
    assert "Strong shaking has been measured nearby." in alerts[0]["text"]["en"]


def test_a_password_and_tls(database, tmp_path):
    port, log = free_port(), tmp_path / "listen.log"
    for command in (
        f"{program('openssl')} req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem "
        "-out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1",
        f"{program('mosquitto_passwd')} -c -b passwords desk hush@1",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    trust = {"SSL_CERT_FILE": str(tmp_path / "cert.pem")}
    with broker(
        "mqtt", port, tmp_path, "certfile cert.pem\nkeyfile key.pem\npassword_file passwords"
    ):
        for login, env, expected in (
            ("desk:hush%401", {}, "certificate verify failed"),
            ("desk:hush", trust, "Not authorized"),
            ("desk", trust | {"PRESHAKE_FEED_PASSWORD": "hush@1"}, "connected to a broker"),
        ):
            with listening(f"mqtts://{login}@127.0.0.1:{port}/eew", log, **env):
                eventually(lambda expected=expected: expected in log.read_text())
            assert "hush" not in log.read_text()


def test_alerts_go_to_mqtt_and_wait_for_a_broker_that_is_away(database, serve, tmp_path):
    stock(database)
    port, got = free_port(), []
    live = LiveSettings(
        delivery=DeliverySettings(mqtt=Broker.parse(f"mqtt://127.0.0.1:{port}/centre", "url"))
    )
    http = serve(database, live=live)
    post(http, quake("early"), headers=http.publisher)

    def count(state):
        return scalar(database, "SELECT count(*) FROM preshake.deliveries WHERE state = %s", state)

    eventually(lambda: count("retrying") == 2)
    with broker("mqtt", port, tmp_path):
        eventually(lambda: count("delivered") == 2)
        client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, it: got.append(
            (it.topic, json.loads(it.payload)["drill"])
        )
        client.on_subscribe = lambda *_: got.append("subscribed")
        client.connect("127.0.0.1", port)
        client.subscribe("centre/+/near", qos=1)
        client.loop_start()
        eventually(lambda: got)
        for drill in (True, False):
            post(http, quake(drill=drill), headers=http.publisher)
        eventually(lambda: len(got) == 3)
        client.disconnect()
        client.loop_stop()
    assert got[1:] == [("centre/drill/near", True), ("centre/live/near", False)]


def test_a_publish_that_the_broker_denies_is_not_delivered(database, serve, tmp_path):
    stock(database)
    port = free_port()
    (tmp_path / "acl").write_text("topic write preshake/live/near\n")
    with broker("mqtt", port, tmp_path, "allow_anonymous true\nacl_file acl"):
        http = serve(
            database,
            live=LiveSettings(
                delivery=DeliverySettings(mqtt=Broker.parse(f"mqtt://127.0.0.1:{port}", ""))
            ),
        )
        eventually(lambda: not problems(http))
        post(http, quake(), headers=http.publisher)
        fared = """SELECT user_id, state, detail FROM preshake.deliveries
                   JOIN preshake.alerts USING (alert_id) ORDER BY user_id"""
        eventually(lambda: len(sql(database, fared)) == 2)
        assert [tuple(each.values()) for each in sql(database, fared)] == [
            ("near", "delivered", ""),
            ("strict", "retrying", "Not authorized"),
        ]


def test_a_durable_listener_gets_what_was_sent_while_it_was_away(database, tmp_path):
    stock(database)
    port, log = free_port(), tmp_path / "listen.log"
    arguments = f"mqtt://127.0.0.1:{port}/eew/feed", log, "--durable", "desk", "--min-stations", "4"
    with broker("mqtt", port, tmp_path):
        with listening(*arguments):
            eventually(lambda: "connected to a broker" in said(log))
        for stations in (3, 4):
            send("mqtt", port, json.dumps(quake(stations=stations)))
        with listening(*arguments):
            eventually(lambda: scalar(database, "SELECT count(*) FROM preshake.alerts") == 2)
    logged = sql(database, "SELECT outcome FROM preshake.event_log ORDER BY received_at")
    assert [each["outcome"] for each in logged] == ["held", "accepted"]


def test_a_bad_address_is_refused_without_its_password(cli):
    assert "hush" not in cli("listen", "amqp://a:hush@127.0.0.1/x", fails=True).err
    assert "names no topic" in cli("listen", "mqtt://127.0.0.1", fails=True).err
