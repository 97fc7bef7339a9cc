"""A real listener, and messages for it."""

from contextlib import contextmanager

import stomp
from paho.mqtt import publish

from tests import processes
from tests.alerts.support import logged


def send(kind, port, body):
    if kind == "mqtt":
        publish.single("eew/feed", body, qos=1, hostname="127.0.0.1", port=port)
    else:
        connection = stomp.Connection11([("127.0.0.1", port)])
        connection.connect(wait=True)
        connection.send("/topic/eew", body)
        connection.disconnect(receipt="sent")


@contextmanager
def listening(url, log, *options, **env):
    arguments = "listen", url, "--name", "centre", *options
    with log.open("w") as errors, processes.start(*arguments, stderr=errors, env=env) as process:
        try:
            yield process
        finally:
            process.terminate()


def said(log):
    return [each["message"] for each in logged(log)]
