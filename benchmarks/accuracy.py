"""Every model against observed intensities, as the tables of docs/methods.md."""

from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.measure import report
from preshake.core.assessment.query import Query
from preshake.core.seismology.region import Source
from preshake.core.seismology.scores import LEVELS
from preshake.loaders.ingest import Loader
from preshake.loaders.observations import read_observations
from preshake.scenarios import validate
from preshake.scenarios.models import DEFAULT_MODEL, MODELS
from preshake.scenarios.rows import Recipe

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data" / "observed"
# Origins are those of the files. Mechanisms are rounded published ones.
WENCHUAN = Query(30.9858, 103.3639, 7.9), Source(231, 35, 138)
NAPA = Query(38.2152, -122.3123, 6.0), Source(155, 82, 172)
NORTHRIDGE = Query(34.213, -118.537, 6.7), Source(122, 40, 101)
EVENTS = {
    "wenchuan2008/stationlist.xml": WENCHUAN,
    "napa2014/dyfi_dat.xml": NAPA,
    "northridge1994/dyfi_dat.xml": NORTHRIDGE,
}
OTHERS = {
    "northridge1994/hist_dat.xml": NORTHRIDGE,
    "aketao2016/cdi_geo.txt": (Query(39.2378, 74.0472, 6.6), Source(107, 76, 174)),
}


def score(model: str, smoothing: int, file: str) -> dict[str, Any]:
    query, source = (EVENTS | OTHERS)[file]
    recipe = Recipe(validate.cell_around(query, source), model, smoothing)
    observations = Loader().read([FOLDER / file], read_observations)
    return validate.compare(validate.from_model(recipe, query), query, observations, 400)[
        0
    ].scores()


def run(_: str) -> bool:
    if not FOLDER.is_dir():
        return report("Not run", "the observations are not in ../shared/data")
    variants = [(name, each.smoothing) for name, each in MODELS.items()] + [
        ("ndsha", 0),
        ("ipe", 3),
    ]
    scored = {each: [score(*each, file) for file in EVENTS] for each in variants}
    _row(
        "Model", "Wenchuan", "Napa", "Northridge", "RMS", "Within 1", "VI told V", "Missed", "False"
    )
    for (model, smoothing), events in scored.items():
        at_six = [it for each in events for it in each["thresholds"] if it["mmi"] == 6]
        _row(
            f"`{model}`" + f", smoothing {smoothing}" * bool(smoothing or MODELS[model].smoothing),
            *map(_error, events),
            f"{_mean(events, 'rms'):.2f}",
            f"{_mean(events, 'within_one'):.0%}",
            f"{_mean(events, 'strong_warned'):.1%}",
            *_shares(at_six),
        )
    best = scored[DEFAULT_MODEL, 0]
    print()
    _row("Level", "Missed", "False")
    for at, level in enumerate(LEVELS):
        _row(f"{level:g}", *_shares([each["levels"][at] for each in best]))
    print()
    _row("Model", *OTHERS)
    for model in (DEFAULT_MODEL, "ipe"):
        others = [score(model, 0, each) for each in OTHERS]
        _row(f"`{model}`", *(f"{_error(each)} ({each['points']})" for each in others))
    print()
    report("Within the default's sigma", ", ".join(f"{it['within_sigma']:.0%}" for it in best))
    rms, warned = _mean(best, "rms"), _mean(best, "strong_warned")
    met = report("Its mean RMS", f"{rms:.3f}", "1.25", rms <= 1.25)
    return met & report("Sites at VI told V", f"{warned:.1%}", "95%", warned >= 0.95)


def _error(scores: dict[str, Any]) -> str:
    return f"{scores['bias']:+.2f}, {scores['rms']:.2f}"


def _mean(events: list[dict[str, Any]], key: str) -> float:
    return fmean(each[key] for each in events)


def _shares(tallies: list[dict[str, int]]) -> tuple[str, str]:
    """Of the sites that reached VI, those not alerted; and of those alerted, those that did not."""
    missed = fmean(it["missed"] / (it["missed"] + it["correct"]) for it in tallies)
    false = fmean(it["false"] / max(it["false"] + it["correct"], 1) for it in tallies)
    return f"{missed:.1%}", f"{false:.0%}"


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
