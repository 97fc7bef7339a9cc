"""Section 4.1 of Zhang et al. 2021 with our maps: how far apart are neighbouring magnitudes?"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from preshake.core.assessment.query import Query
from preshake.core.seismology.intensity import whole_degrees
from preshake.core.seismology.magnitudes import MagnitudeClass
from preshake.core.seismology.tectonics import Source
from preshake.scenarios import validate
from preshake.scenarios.models import MODELS
from preshake.scenarios.rows import Recipe

# Each pair, and the largest difference in degrees that the paper found.
PAIRS = {
    (6.0, 6.2): "under 2",
    (6.0, 6.5): "under 2",
    (6.5, 6.7): "under 2",
    (6.7, 7.0): "under 2",
    (6.5, 7.0): "under 2",
    (7.0, 7.1): "3",
    (7.1, 7.2): "3",
    (7.0, 7.2): "4",
    (7.2, 7.5): "3",
    (7.0, 7.5): "4",
}
DEPTH_KM = 10.0


def intensities(model: str, magnitude: float) -> NDArray[np.float32]:
    """A class so narrow that its limit and its centre are the same."""
    query = Query(30.34, 101.737, magnitude)
    only = MagnitudeClass(1, "only", magnitude, magnitude + 1e-6, DEPTH_KM)
    region = replace(validate.cell_around(query), source=Source(146, 82, 349), classes=(only,))
    (made,) = validate.from_model(
        Recipe(region, model, MODELS[model].smoothing), query
    ).maps.values()
    return made.mmi[~np.isnan(made.mmi)]


def run(_: str) -> bool:
    models = ("ndsha", "stochastic")
    magnitudes = {each for pair in PAIRS for each in pair}
    maps = {(model, it): intensities(model, it) for model in models for it in magnitudes}
    print(f"| Magnitudes | The paper | {' | '.join(models)} |")
    for (low, high), paper in PAIRS.items():
        cells = []
        for model in models:
            rise = whole_degrees(maps[model, high]) - whole_degrees(maps[model, low])
            cells.append(f"{np.abs(rise).max()} ({np.mean(rise != 0):.0%})")
        print(f"| {low} to {high} | {paper} | {' | '.join(cells)} |")
    return True
