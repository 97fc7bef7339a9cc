"""Maps and users for the tests of snapshots."""

from dataclasses import replace

import numpy as np

from preshake.core.assessment.answer import answer
from preshake.core.assessment.query import Query
from preshake.core.users.actions import Action
from preshake.core.users.policy import Policy
from tests.core.users.support import BY_CLASS, POLICIES
from tests.support import KANGDING, raster, user

WITH_SIGMA = replace(raster([[5, np.nan, 7]], 179, 33, 1), bands={"sigma": np.float32([[1, 2, 3]])})
MAPS = {
    "INT_1_1_1": WITH_SIGMA,
    "INT_1_2_1": raster([[4], [6]], 99, 33, 6, site_effects=True),
    "INT_1_3_1": raster([[4], [6]], 98, 33, 6),
}
LONGER = replace(BY_CLASS, actions=(*BY_CLASS.actions, Action("Vent", 1, 0.1)))
OWN = Policy(actions=(Action("Wave", 2),))


def anyone(rng, name):
    """Make a point or a line near Kangding, with any kind of profile."""
    lat, lon = rng.uniform(29, 32), rng.uniform(100, 104)
    made = user(
        name,
        lat,
        lon,
        name=rng.choice("ab"),
        kind=rng.choice(["school", "town"]),
        vs30=rng.choice([None, 200]),
        accepts_false_alarms=rng.random() < 0.3,
        policy=rng.choice([*POLICIES, LONGER, OWN, Policy(), Policy()]),
    )
    line = {"type": "LineString", "coordinates": [[lon, lat], [lon + 0.02, lat]]}
    return replace(made, geometry=line) if rng.random() < 0.2 else made


def users_and_answers(snapshot):
    """Collect what two snapshots must have in common to count as equal."""
    users = snapshot.users
    named = [each for each in users.ids if not each.startswith("crowd")]
    return (
        *(users.ids.tolist(), users.rows_of(named).tolist(), users.accepts_false_alarms),
        *(answer(snapshot.assess(Query(**KANGDING, users=it))) for it in ("alerted", named)),
    )
