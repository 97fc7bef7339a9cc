import json
import math
import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster

import preshake
from preshake.core.errors import ConflictError
from preshake.core.geometry.grid import Grid
from preshake.core.seismology.region import Region
from preshake.core.seismology.tectonics import Source
from preshake.scenarios.build import build
from tests.support import (
    KANGDING,
    allen,
    contents,
    eventually,
    fill,
    haversine_km,
    scalar,
    sql,
    write_raster,
)

SMALL = Region("small", Grid.spanning(101.6, 102, 30.2, 30.4, 0.2))


def values(database, sites, **question):
    with preshake.connect(database.url) as client:
        return [
            it["mmi_value"] for it in client.assess(**KANGDING | question, sites=sites)["sites"]
        ]


def test_the_example_is_whole(demo, cli):
    assert scalar(demo, "SELECT count(*) FROM preshake.scenario_maps WHERE active") == 3264
    assert json.loads(cli("set", "missing", "xsh", "--json").out) == []
    towns = {"Chengdu", "Kangding", "Daofu", "Luhuo", "Ganzi", "Lushan", "Wenchuan", "Beichuan"}
    names = scalar(demo, "SELECT array_agg(name) FROM preshake.end_users WHERE kind = 'town'")
    assert towns <= {each.split()[0] for each in names}
    assert scalar(
        demo,
        "SELECT bool_and(name LIKE '%(invented)') FROM preshake.end_users WHERE kind <> 'town'",
    )
    assert scalar(demo, "SELECT bool_and(invented) FROM preshake.stations")


@pytest.mark.parametrize(
    ("magnitude", "limit", "depth"), [(6.3, 6, 10), (7.3, 7.2, 15), (8.5, 8.4, 25)]
)
def test_pixels_hold_the_equation_at_the_classs_lower_limit(database, magnitude, limit, depth):
    fill(database, SMALL)
    build(database, "small", "ipe")
    centres = [(30.3, 101.7), (30.7, 104.1), (25.1, 101.7), (30.3, 95.5)]
    expected = [allen(limit, haversine_km(30.3, 101.7, *each), depth) for each in centres]
    assert values(database, centres, magnitude=magnitude) == pytest.approx(expected, abs=1e-5)
    assert values(database, [(35.1, 107.1)]) == [None]  # A corner of the raster, past 600 km.


def test_smoothing_is_the_envelope_over_a_disc_of_cells(database):
    fill(database, SMALL)
    build(database, "small", "ipe", smoothing=3)
    sites = [(30.3, 102.3), (30.9, 101.7), (30.9, 102.3), (29.1, 100.1)]
    disc = [
        (30.3 + y / 5, 101.7 + x / 5)
        for y in range(-3, 4)
        for x in range(-3, 4)
        if x * x + y * y <= 9
    ]
    expected = [
        max(allen(6, haversine_km(*source, *site), 10) for source in disc) for site in sites
    ]
    assert values(database, sites) == pytest.approx(expected, abs=1e-5)


def test_sets_record_their_making_and_are_switched_only_when_asked(database, cli):
    fill(database, SMALL)
    assert "Map set ipe is active" in cli("build", "small", "--model", "ipe").out
    before = contents(database)
    assert "24 unchanged" in cli("build", "small", "--model", "ipe").out
    assert (
        "made another way"
        in cli("build", "small", "--set", "ipe", "--smoothing", 1, fails=True).err
    )
    assert contents(database) == before
    assert "is not active" in cli("build", "small", "--model", "ipe", "--smoothing", 2).out
    cli("set", "activate", "small", "ipe-smooth2")
    sets = json.loads(cli("set", "list", "--json").out)
    assert [(it["active"], it["maps"], it["provenance"]["smoothing"]) for it in sets] == [
        (False, 24, 0),
        (True, 24, 2),
    ]
    assert "is the active set" in cli("set", "remove", "small", "ipe-smooth2", fails=True).err
    cli("set", "remove", "small", "ipe")
    assert "model ipe, smoothing 2" in cli("set", "list").out


TALL = replace(
    SMALL, grid=Grid.spanning(101.6, 102, 29.8, 30.4, 0.2), source=Source(146, 82, 349, 100)
)


def checksums(database, name):
    query = "SELECT array_agg(checksum ORDER BY scenario) FROM preshake.scenario_maps WHERE map_set = %s"
    return scalar(database, query, name)


def interrupted(database, *arguments, **options):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        build(database, "small", *arguments, **options, progress=interrupt)


def test_an_interrupted_build_leaves_the_active_set_alone_and_resumes(database, cli):
    fill(database, TALL)
    build(database, "small", "ipe", name="live")
    before = values(database, [(30.3, 102.3)]), checksums(database, "live")
    interrupted(database, name="live", replace=True)
    assert (values(database, [(30.3, 102.3)]), checksums(database, "live")) == before
    assert "is unfinished" in cli("set", "activate", "small", "live.draft", fails=True).err

    resumed = build(database, "small", name="live", replace=True)
    assert (resumed.changes.added, resumed.changes.unchanged, resumed.active) == (48, 24, True)
    assert "Map set tectonic is not active" in cli("build", "small").out
    assert checksums(database, "live") == checksums(database, "tectonic") != before[1]
    assert [it["name"] for it in json.loads(cli("set", "list", "--json").out)] == [
        "live",
        "tectonic",
    ]


def test_a_draft_is_never_mixed_with_another_recipe(database):
    fill(database, TALL)
    interrupted(database, "finite", name="set")
    assert scalar(database, "SELECT count(*) FROM preshake.map_sets WHERE active") == 0

    def rival(done, total):
        if done == 24:
            interrupted(database, "ellipse", name="set")

    with pytest.raises(ConflictError, match="changed during the build"):
        build(database, "small", "finite", name="set", progress=rival)
    assert build(database, "small", "ipe", name="set").changes.added == 72


def test_a_set_that_lacks_maps_is_filled(database):
    fill(database, TALL)
    build(database, "small")
    whole = checksums(database, "tectonic")
    sql(database, "DELETE FROM preshake.scenario_maps WHERE scenario = 'INT_2_2_5'")
    assert build(database, "small").changes.added == 1
    assert checksums(database, "tectonic") == whole


@pytest.mark.parametrize(("model", "share"), [("stochastic", 1), ("tectonic", 0.31)])
def test_vs30_from_a_number_or_a_raster(database, cli, tmp_path, model, share):
    fill(database, TALL)
    sites = [(30.3, 101.7), (30.3, 101.9), (30.3, 102.1)]
    build(database, "small", model)
    rock, soft = (
        np.array(values(database, sites, adjust=False)),
        share * 3.16 * 0.6 * math.log10(760 / 300),
    )
    cli("build", "small", "--model", model, "--vs30", 300, "--activate")
    assert values(database, sites, adjust=False) - rock == pytest.approx([soft] * 3, abs=1e-5)
    # Soft ground under the first pixel and half of the second; nothing is known of the rest.
    grid = write_raster(
        tmp_path / "vs30.tif", [[300, 300, 300, -1]], (0.1, 0, 101.6, 0, -0.2, 30.4), nodata=-1
    )
    assert (
        "made another way"
        in cli("build", "small", "--model", model, "--vs30", grid, fails=True).err
    )
    cli("build", "small", "--model", model, "--vs30", grid, "--replace")
    assert values(database, sites, adjust=False) - rock == pytest.approx(
        [soft, soft / 2, 0], abs=1e-5
    )
    in_km = write_raster(tmp_path / "km.tif", [[0.3]], (0.1, 0, 101.6, 0, -0.2, 30.4))
    assert (
        "km.tif: Vs30 in m/s"
        in cli("build", "small", "--model", model, "--vs30", in_km, fails=True).err
    )


def test_a_dask_worker_killed_midway_changes_no_map(database, cli):
    fill(database, replace(TALL, grid=Grid.spanning(101.6, 101.8, 28, 30.4, 0.2)))
    build(database, "small", name="here")
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        victim = cluster.workers[0].pid

        def kill(done, total):
            if done == 12:
                os.kill(victim, signal.SIGKILL)

        build(database, "small", name="there", scheduler=cluster.scheduler_address, progress=kill)
        eventually(lambda: cluster.workers[0].pid != victim)
    assert checksums(database, "there") == checksums(database, "here")
    assert "scheduler" in cli("build", "small", "--scheduler", "nonsense://", fails=True).err


def test_near_a_pole(database):
    fill(database, Region("pole", Grid.spanning(0, 2, 86, 88, 2)))
    build(database, "pole", "ipe")
    (across,) = values(database, [(89, -171)], lat=87, lon=1, magnitude=8)
    assert across == pytest.approx(allen(8, haversine_km(87, 1, 89, -171), 25), abs=1e-5)


def test_a_set_too_large_to_serve_is_refused(database, cli):
    fill(database, replace(SMALL, grid=Grid.spanning(100, 101, 30, 31, 0.02)))
    assert "past the limit" in cli("build", "small", fails=True).err
