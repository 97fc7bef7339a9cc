"""Scores against observations, as text."""

from collections.abc import Mapping, Sequence
from typing import Any

from preshake.cli.output import print_table


def print_scores(title: str, scores: dict[str, Any]) -> None:
    from preshake.core.seismology.intensity import ROMAN

    print(title)
    print(
        f"{scores['points']:,} observations: bias {scores['bias']:+.2f}, RMS {scores['rms']:.2f}, "
        f"{scores['within_one']:.0%} within one degree, {scores['within_sigma']:.0%} within sigma."
    )
    if scores["strong_points"]:
        print(
            f"Of the {scores['strong_points']:,} that reached VI, {scores['strong_warned']:.1%} "
            "were predicted at V or more."
        )
    counts = ("correct", "missed", "false", "quiet")
    rows = [(f"at {ROMAN[it['mmi']]}", *map(it.get, counts)) for it in scores["thresholds"]]
    rows += [
        (f"at a {it['probability']:.0%} chance of VI", *map(it.get, counts))
        for it in scores["levels"]
    ]
    print()
    print_table(("Alerting", "Correct", "Missed", "False", "Rightly quiet"), rows)


def print_earthquakes(events: Sequence[dict[str, Any]]) -> None:
    print_table(
        ("Earthquake", "M", "Depth, km", "Setting", "Places", "Bias", "RMS"),
        (
            (
                *(it["id"], f"{it['magnitude']:.1f}", f"{it['depth_km']:g}", it["setting"]),
                *(it["points"], f"{it['bias']:+.2f}", f"{it['rms']:.2f}"),
            )
            for it in events
        ),
    )


def print_means(means: Mapping[str, dict[str, Any]]) -> None:
    """A row for each group of earthquakes."""
    shares = ("missed", "false", "probability_missed", "probability_false", "within_sigma")
    print_table(
        (
            *("Mean over", "Events", "Bias", "RMS", "Missed at VI", "False"),
            *("Missed by probability", "False", "Within sigma"),
        ),
        (
            (
                *(name, it["events"], f"{it['bias']:+.2f}", f"{it['rms']:.3f}"),
                *(None if it[each] is None else f"{it[each]:.1%}" for each in shares),
            )
            for name, it in means.items()
        ),
    )
