"""Questions to a store, and a map to ask them of."""

import preshake
from tests.support import KANGDING, raster


def ask(database, **question):
    with preshake.connect(database.url) as client:
        return client.assess(**KANGDING | question)


def by_id(answer):
    return {each["id"]: each for each in answer["users"]}


def uniform(mmi, **more):
    return {"INT_10_11_3": raster([[mmi]], 99, 33, 6, **more)}
