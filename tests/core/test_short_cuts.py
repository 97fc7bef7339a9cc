"""Each quick way to an answer gives what the plain way gives."""

import math
from dataclasses import astuple, replace
from datetime import UTC, datetime

import numpy as np
import pytest

from preshake.core import lookup
from preshake.core.assessment import shaking
from preshake.core.assessment.answer import answer
from preshake.core.assessment.assess import assess
from preshake.core.assessment.atlas import Atlas, MappedRegion
from preshake.core.assessment.query import Query, Site
from preshake.core.geometry.grid import Grid
from preshake.core.geometry.outlines import Outline
from preshake.core.geometry.sphere import Points
from preshake.core.lookup import IdIndex, objects
from preshake.core.seismology.region import Region, Source
from preshake.core.seismology.stations import Network, Station
from preshake.core.users.actions import default_actions
from preshake.core.users.risk import Rules, decide, weigh
from preshake.core.users.table import UserTable
from tests.support import haversine_km, raster

PLACES = [(30.3, 101.7), (-17.1, 179.7), (52.3, -179.9), (87.9, 20.1), (-0.1, -0.1)]


def wrap(lon):
    return (lon + 180) % 360 - 180


def some_rules(rng, rows):
    by_loss = rng.random(len(rows)) < 0.5
    losses = (10 ** rng.uniform(0, 8, (len(rows), 12))) * (rng.random((len(rows), 12)) < 0.6)
    losses[::2].sort()
    return Rules(
        rows,
        np.where(by_loss, np.nan, rng.uniform(0.001, 0.999, len(rows))),
        np.where(by_loss, 10 ** rng.uniform(0, 8, len(rows)), np.nan),
        losses,
        rng.choice([0.0, 5, 30], (len(rows), 2)),
        rng.uniform(0.1, 0.5, (len(rows), 2)),
    )


def world(rng, lat, lon, far, holes=True, ground=False):
    """A map that runs on past the equation's reach, 4,000 users near it and some far away."""
    west, south = round(lon - 0.3, 1), round(lat - 0.3, 1)
    region = Region(
        "r",
        Grid.spanning(wrap(west), wrap(west + 0.6), south, south + 0.6, 0.2),
        Source(max_distance_km=150),
    )
    values = rng.choice([np.nan] * holes + [3, 4.5, 5.5, 7.25], (15, 30))
    stored = raster(values, west - 1.4, south + 2, 0.2)
    stored = replace(stored, bands={"sigma": rng.choice([np.nan, 0.6, 1.1], (15, 30)).astype("f4")})
    atlas = Atlas([MappedRegion(region, "set", {it.label: stored for it in region.scenarios()})])
    # A tenth of a degree puts a point on the edge of a pixel half of the time.
    spread = ((-3, 2), (-4, 6)) if holes else ((-1, 1), (-1, 1))
    near = [
        (at + rng.uniform(*by, 4000)).round(1) for at, by in zip((lat, lon), spread, strict=True)
    ]
    lats = np.append(near[0], rng.uniform(-90, 90, far))
    lons = wrap(np.append(near[1], rng.uniform(-180, 180, far))).round(9)
    count, outlines = len(lats), {}
    for row in (count - 1, 7):  # Filed under a corner far away, but passing by.
        along = np.linspace(0, 1, 400)
        outlines[row] = Outline({}, lat - 40 * along, wrap(lon + along), np.ones(400, int), along)
        lats[row] = lat - 40
    users = UserTable(
        *(objects(f"{what}{at}" for at in range(count)) for what in ("id", "name")),
        objects(map(default_actions, rng.choice(["school", "town"], count))),
        Points.of(lats, lons),
        rng.integers(1, 9, count).astype(np.int8),
        rng.choice([0, 0.7], count) * ground,
        outlines,
        replace(
            rules := some_rules(rng, np.arange(1, count, 6)),
            probability=np.fmin(rules.probability, 0.5),
        ),
    )
    stations = [Station("N", str(at), lat - at / 9, lon) for at in range(5)]
    return atlas, Network(stations), users


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_leaving_out_far_users_changes_no_answer(lat, lon):
    atlas, network, users = world(np.random.default_rng(1), lat, lon, far=20_000, ground=lat > 0)
    for query in (
        Query(lat, lon, 7),
        Query(lat, lon, 4),
        Query(lat - 1, lon, 8, magnitude_sigma=0.3),
    ):
        quick, plain = (
            assess(replace(query, users=it), atlas, network, users) for it in ("alerted", "all")
        )
        assert np.count_nonzero(plain.decision) <= len(quick._rows) < 5000
        assert np.array_equal(quick.decision, plain.decision)
        assert answer(quick) == answer(plain, rows=np.flatnonzero(plain.decision == 2))
        np.testing.assert_equal(astuple(quick.shaking), astuple(plain.shaking))
        np.testing.assert_equal(astuple(quick.risks), astuple(plain.risks))
        np.testing.assert_equal(quick.outline_mmi, plain.outline_mmi)
    assert answer(quick)["users"]


@pytest.mark.parametrize("holes", [True, False])
@pytest.mark.parametrize("ground", [True, False])
@pytest.mark.parametrize(("lat", "lon"), PLACES[::2])
def test_known_pixels_and_working_in_pieces_change_no_answer(lat, lon, holes, ground, monkeypatch):
    atlas, network, users = world(np.random.default_rng(2), lat, lon, 0, holes, ground)
    users.points.lat[list(users.outlines)] = lat
    query = Query(lat, lon, 7, users="all")
    plain = assess(query, atlas, network, users)
    expected = answer(plain)
    users.warm(atlas.lattices)
    assert bool(plain.earthquake._pixels(users)) == (abs(lon) < 170)
    monkeypatch.setattr(shaking, "_PIECE", 1500)
    assert answer(assess(query, atlas, network, users)) == expected


@pytest.mark.parametrize(("lat", "lon"), PLACES)
def test_a_site_alone_gets_what_it_gets_among_many(lat, lon):
    atlas, network, users = world(np.random.default_rng(3), lat, lon, far=20)
    lats, lons = users.points.lat[-300:].tolist(), users.points.lon[-300:].tolist()
    sites = [Site(lat, lon, "a"), *(Site(*each, "a") for each in zip(lats, lons, strict=True))]

    def ask(sites):
        return answer(assess(Query(lat, lon, 7, sites=sites, users="none"), atlas, network, users))

    for site, expected in zip(sites, ask(sites)["sites"], strict=True):
        assert ask([site])["sites"][0] == pytest.approx(expected, abs=1e-7)


def test_screening_decides_as_weighing_does_even_at_the_margin():
    rng, count = np.random.default_rng(4), 60_000
    rules = some_rules(rng, np.arange(count))
    given = (
        *(rng.uniform(1, 12, count), rng.choice([0.01, 0.3, 0.9, 4], count)),
        *(rng.integers(1, 13, count).astype(np.int8), rng.choice([np.nan, -3, 6, 40], count)),
    )
    risks = weigh(rules, *given)
    assert np.array_equal(decide(rules, *given), risks.acts)
    nudge = 1 + rng.choice([-1, 0, 1], count) * 10 ** rng.uniform(-12, -1, count)
    gain = risks.avoided_share * risks.expected_loss
    close = replace(
        rules,
        probability=(rules.probability * 0 + risks.chance * nudge).clip(0.001, 0.999),
        false_alarm_cost=(gain / np.maximum(1 - risks.chance, 1e-16) * nudge).clip(0, 1e15),
    )
    expected = weigh(close, *given).acts
    assert 0.3 < expected.mean() < 0.7
    assert np.array_equal(decide(close, *given), expected)


def test_the_nearest_of_thousands_of_stations():
    rng, now = np.random.default_rng(5), datetime.now(UTC)
    places = rng.uniform(0, 9, (1500, 2)).tolist()
    # Most near the corner are closed, so the search must widen there.
    working = [each for each in places if sum(each) > 6 or rng.random() < 0.01]
    ended = {"end_time": datetime(2000, 1, 1, tzinfo=UTC)}
    stations = [Station("N", "s", *each, **({} if each in working else ended)) for each in places]
    network = Network(stations + stations[::3])
    for lat, lon in [(0, 0), (-60, -170), *rng.uniform(0, 9, (20, 2))]:
        expected = sorted(haversine_km(lat, lon, *each) for each in working)[:7]
        assert network.nearest(lat, lon, 7, now)[0] == pytest.approx(expected)
    assert not math.isclose(*network.nearest(5, 5, 2, now)[0])


def test_ids_with_one_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(lookup, "hash", len, raising=False)
    ids = ["a", "bb", "c", "dd", "e"]
    index = IdIndex(objects(ids), lookup.hashes(ids))
    assert index.rows(["e", "x", "dd", "zz", "a", "long"]).tolist() == [4, -1, 3, -1, 0, -1]
    assert (dict(index), "x" in index) == ({each: row for row, each in enumerate(ids)}, False)
