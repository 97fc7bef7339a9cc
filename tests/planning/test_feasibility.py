import json
import math
from itertools import product
from statistics import NormalDist, median

import numpy as np
import pygmm
import pytest

from preshake.core.errors import InputError
from preshake.core.geometry.sphere import Points
from preshake.core.seismology.crust import Crust, Layer
from preshake.core.seismology.studies import AreaSource
from preshake.core.seismology.tectonics import Source
from preshake.planning.feasibility import akkar, lead_times
from preshake.planning.feasibility.index import relative_index
from preshake.planning.feasibility.lead_times import LeadTimeModel, PointSources
from tests.support import FIVE_STATIONS, fill, haversine_km, saved, scalar, sql, user, write_raster

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STRIP = {
    "type": "Polygon",
    "coordinates": [[[101, 30.3], [103, 30.3], [103, 30.4], [101, 30.4], [101, 30.3]]],
}


def theirs(magnitude, km, vs30=750, mechanism="SS"):
    scenario = pygmm.Scenario(mag=magnitude, dist_epi=km, v_s30=vs30, mechanism=mechanism)
    return pygmm.AkkarSandikkayaBommer2014(scenario)


def test_akkar_against_pygmm():
    for magnitude, km, vs30, (mechanism, rake) in product(
        (5, 7.5), (0, 80), (250, 800, 1150), (("SS", 170), ("RS", 90), ("NS", 270))
    ):
        expected, given = (
            theirs(magnitude, km, vs30, mechanism),
            map(np.array, (magnitude, km, rake, vs30)),
        )
        given = list(given)
        assert np.exp([akkar.ln_pga_g(*given), akkar.ln_pgv_cm_s(*given)]) == pytest.approx(
            [expected.pga, expected.pgv]
        )
        assert expected.ln_std_pga == akkar.SIGMA_LN_PGA


def test_the_worked_example():
    values = np.arange(1.0, 11)
    columns = {
        "median_lead_s": values,
        "mean_mmi": np.roll(values, -1),
        "population": np.roll(values, -3),
    }
    columns = {
        name: np.append(each, -1) for name, each in columns.items()
    }  # A site with no warning.
    weights = ([0.333] * 3, [0.6, 0.2, 0.2], [0.2, 0.6, 0.2], [0.2, 0.2, 0.6])
    assert [relative_index(columns, each)[0] for each in weights] == pytest.approx(
        [0.23, 0.18, 0.22, 0.30], abs=0.005
    )
    assert np.isnan(relative_index(columns, weights[0])[-1])
    assert relative_index(columns | {"accuracy": columns["population"]}, [0.25] * 4)[
        0
    ] == pytest.approx(0.275)


def test_a_site_worked_out_source_by_source():
    source = AreaSource(STRIP, 4.5, 1, 7.5, 12, Source())
    magnitude = source.magnitude_at(0.002)
    assert 10 ** (4.5 - magnitude) - 10 ** (4.5 - 7.5) == pytest.approx(0.002)
    stations = Points.of([it.lat for it in FIVE_STATIONS], [it.lon for it in FIVE_STATIONS])
    study = LeadTimeModel(
        PointSources.of([source], 500, 6.5),
        stations,
        [Crust("plain", (Layer(0, 6, 3.5, 2.7),))],
        samples=200_000,
    )
    found = study.at(Points.of([30.6, 35], [102, 102]), np.array([400, 400.0]))

    leads, pgvs, tally = [], [], np.zeros(2)
    magnitudes = np.linspace(source.magnitude_at(1), 7.5, 601)
    for lon in np.arange(101.05, 103, 0.1):
        km = haversine_km(30.35, lon, 30.6, 102)
        if (motion := theirs(magnitude, km, 400)).pga > 0.05:
            third = sorted(haversine_km(30.35, lon, it.lat, it.lon) for it in FIVE_STATIONS)[2]
            leads.append(math.hypot(km, 12) / 3.5 - math.hypot(third, 12) / 6 - 12 - 2)
            pgvs.append(motion.pgv)
            for size, ln in zip(
                magnitudes,
                akkar.ln_pga_g(magnitudes, np.array(km), np.array(0), np.array(400)),
                strict=True,
            ):
                shaken = NormalDist(0, 0.7312).cdf(ln - math.log(0.05))
                tally += 10**-size * np.array([shaken, 1] if ln > math.log(0.05) else [0, shaken])
    assert 5 < len(leads) == found["sources"][0] < 20
    assert [found[it][0] for it in ("min_lead_s", "median_lead_s", "max_lead_s")] == pytest.approx(
        [min(leads), median(leads), max(leads)], abs=0.03
    )
    assert found["mean_mmi"][0] == pytest.approx(np.mean(2.89 + 3.16 * np.log10(pgvs)))
    assert found["accuracy"][0] == pytest.approx(tally[0] / tally[1], abs=0.015)
    assert found["sources"][1] == 0
    assert np.isnan(found["median_lead_s"][1])


def test_too_large_an_area_is_refused_in_plain_words(monkeypatch):
    monkeypatch.setattr(lead_times, "MAX_SOURCES", 10)
    with pytest.raises(InputError, match=r"limit of 10 cells of 0\.1 degrees\. Study a smaller"):
        PointSources.of([AreaSource(STRIP, 4.5, 1, 7.5, 12, Source())], 500, 6.5)


def test_the_command(database, cli, tmp_path):
    fill(database, stations=FIVE_STATIONS)
    law = {"a": 4, "b": 1, "mmax": 7.5}
    sources = saved(
        tmp_path / "s.json", json.dumps({"type": "Feature", "properties": law, "geometry": STRIP})
    )
    sites = saved(
        tmp_path / "p.csv", "id,lat,lon\n<i>north,30.8,101.75\non it,30.35,101.75\nfar,35,102\n"
    )
    people = write_raster(
        tmp_path / "p.tif",
        [[10], [20], [-1], [40], [5]],
        (0.1, 0, 101.7, 0, -0.15, 30.9),
        nodata=-1,
    )
    flags = ("plan", "feasibility", "--sources", sources, "--sites", sites)
    done = cli(*flags, "--population", people, "--json", "--report", tmp_path / "r.html")
    rows = {it["site"]: it for it in sql(database, "TABLE preshake.plan_feasibility")}
    assert {name: (it["population"], it["feasibility"]) for name, it in rows.items()} == {
        "<i>north": (30, pytest.approx(1)),
        "on it": (45, None),
        "far": (0, None),
    }
    assert (json.loads(done.out)["shaken"], "under Xianshuihe" in done.err) == (2, True)
    assert "&lt;i&gt;north" in (tmp_path / "r.html").read_text()
    for more, said in (
        (("--weights", "0.5,0.5,0.5"), "must sum to one, not 1.5"),
        ((), "site '<i>north' has no population. Add --population"),
        (("--min-magnitude", 7), "none reaches M7 in 500 years"),
    ):
        assert said in cli(*flags, *more, fails=True).err


def test_users_as_sites_keep_their_vs30(database, cli, tmp_path):
    fill(database, stations=FIVE_STATIONS, users=[user("soft", 30.8, 101.75, vs30=250)])
    law = {"type": "Feature", "properties": {"a": 4, "b": 1, "mmax": 7.5}, "geometry": STRIP}
    command = ["plan", "feasibility", "--sources", saved(tmp_path / "s.json", json.dumps(law))]
    command += ["--weights", "0.5,0.5,0", "--samples", 100, "--no-save", "--json"]

    def mmi(*flags):
        return json.loads(cli(*command, *flags).out)["best"][0]["mean_mmi"]

    soft, rock = (
        mmi("--sites", saved(tmp_path / "p.csv", f"id,lat,lon,vs30\nsoft,30.8,101.75,{vs30}"))
        for vs30 in (250, 750)
    )
    assert mmi() == soft > rock


def test_each_method_runs_on_the_example_and_says_that_it_is_invented(demo, cli, tmp_path):
    for command in (
        ("densify", "--example"),
        ("optimize", "--example", "--events", 40),
        ("feasibility", "--example"),
    ):
        assert "invented inputs" in cli("plan", *command).err
        assert "invented inputs" in (tmp_path / f"home/reports/{command[0]}.html").read_text()
    assert scalar(demo, "SELECT count(*) FROM preshake.plans WHERE invented") == 3
    cli("plan", "accept", "densify", "--only", 2)
    assert scalar(
        demo, "SELECT array_agg(invented) FROM preshake.stations WHERE network = 'TEMP'"
    ) == [True]
    assert "not a plan for a forecast" in cli("plan", "accept", "optimize", fails=True).err
