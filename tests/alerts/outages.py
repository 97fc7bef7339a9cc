"""A database that a test may stop or freeze."""

import os
import signal
import subprocess
from contextlib import contextmanager

from tests.support import scalar, sql


@contextmanager
def stopped(database):
    database.cluster.stop()
    yield
    database.cluster.start()


@contextmanager
def hung(database):
    """Freeze this cluster's processes: connections stay open, and nothing answers."""
    top = int(scalar(database, "SELECT pg_read_file('postmaster.pid')").split()[0])
    os.kill(top, signal.SIGSTOP)
    listed = subprocess.run(["pgrep", "-P", str(top)], capture_output=True, check=True).stdout
    children = [int(each) for each in listed.split()]
    try:
        for pid in children:
            os.kill(pid, signal.SIGSTOP)
        yield
    finally:
        for pid in [*children, top]:
            os.kill(pid, signal.SIGCONT)


def audited(database):
    return {each["alert_id"] for each in sql(database, "TABLE preshake.alerts")}


def hook(running, keys, far_end, **more):
    body = {"url": f"http://{far_end.host}/hook", "user_id": "near", **more}
    assert running.http.post("/v1/webhooks", json=body, headers=keys.admin).status_code == 201


def hooked(far_end, status=200):
    return [each.headers["webhook-id"] for each in far_end.at("/hook", status)]
