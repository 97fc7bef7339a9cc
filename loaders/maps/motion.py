"""Measures of ground motion and their units, as files name them."""

import re
import unicodedata
from typing import cast

from preshake.core.errors import InputError
from preshake.core.geometry.sphere import Floats
from preshake.core.seismology.intensity import Measure

STANDARD_GRAVITY = 980.665  # cm/s²
# Each unit in cm/s² or cm/s.
_ACCELERATION = {"g": STANDARD_GRAVITY, "%g": STANDARD_GRAVITY / 100, "m/s2": 100, "cm/s2": 1}
_VELOCITY = {"m/s": 100, "cm/s": 1, "mm/s": 0.1}
_SPELLINGS = {
    "pctg": "%g",
    "gal": "cm/s2",
    "cms": "cm/s",
    "cms2": "cm/s2",
    "cm/s/s": "cm/s2",
    "m/s/s": "m/s2",
    "ms-2": "m/s2",
    "ms-1": "m/s",
    "cms-2": "cm/s2",
    "cms-1": "cm/s",
}


def measure_named(name: str) -> Measure | None:
    """The measure that a heading or a file name mentions as a word."""
    found = re.search("(?<![a-z])(pga|dga|pgv)(?![a-z])", name.lower())
    return cast(Measure, found[1]) if found else None


def measure_in(units: str) -> Measure | None:
    spelt = _spelt(units)
    return "pga" if spelt in _ACCELERATION else "pgv" if spelt in _VELOCITY else None


def in_centimetres(values: Floats, measure: Measure, in_file: str, flagged: str | None) -> Floats:
    """Scale to cm/s² or cm/s by the file's units or the flag's, which must not disagree."""
    factors = _VELOCITY if measure == "pgv" else _ACCELERATION
    choices = ", ".join(factors)
    if not (flagged or in_file):
        raise InputError(f"holds {measure.upper()} but names no units; give --units ({choices})")
    units = _spelt(flagged or in_file)
    if units not in factors:
        raise InputError(f"{units[:40]!r} is no unit of {measure.upper()}; --units takes {choices}")
    if measure_in(in_file) and _spelt(in_file) != units:
        raise InputError(f"says that its units are {in_file}, but --units says {flagged}")
    return values * factors[units]


def _spelt(units: str) -> str:
    plain = re.sub(r"[\s^*_]", "", unicodedata.normalize("NFKC", units).lower())
    plain = plain.replace("sec", "s")
    return _SPELLINGS.get(plain, plain)
