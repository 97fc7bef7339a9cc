"""A region: its grid, magnitude classes, source and timing, and the names of its scenarios."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from preshake.core.checks import Range, check_name
from preshake.core.errors import InputError, NotFoundError
from preshake.core.geometry.grid import Cell, Grid
from preshake.core.seismology.crust import Crust, check_crusts
from preshake.core.seismology.magnitudes import (
    DEFAULT_CLASSES,
    MagnitudeClass,
    check_classes,
    classify,
)
from preshake.core.seismology.timing import Timing

SCENARIO_LABEL = re.compile(r"INT_([0-9]{1,6})_([0-9]{1,6})_([0-9]{1,3})", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Source:
    """The characteristic mechanism in degrees (Aki and Richards), and how far maps reach."""

    strike: float | None = None
    dip: float | None = None
    rake: float | None = None
    max_distance_km: float = 600.0

    def __post_init__(self) -> None:
        Range(0, 360).check_optional(self.strike, "strike")
        Range(0, 90).check_optional(self.dip, "dip")
        Range(-180, 360).check_optional(self.rake, "rake")
        Range(1, 3000).check(self.max_distance_km, "max_distance_km")


class Scenario(NamedTuple):
    cell: Cell
    magnitude_class: MagnitudeClass

    @property
    def label(self) -> str:
        return f"INT_{self.cell.row}_{self.cell.column}_{self.magnitude_class.number}"


@dataclass(frozen=True, slots=True)
class Region:
    name: str
    grid: Grid
    source: Source = field(default_factory=Source)
    timing: Timing = field(default_factory=Timing)
    classes: tuple[MagnitudeClass, ...] = DEFAULT_CLASSES
    crusts: tuple[Crust, ...] = ()

    def __post_init__(self) -> None:
        check_name(self.name, "name")
        check_classes(self.classes)
        check_crusts(self.crusts)
        if self.timing.layered and not self.crusts:
            raise InputError("needs the region to have a [crust]", "layered")

    @property
    def scenario_count(self) -> int:
        return len(self.grid) * len(self.classes)

    def scenarios(self) -> Iterator[Scenario]:
        """Every scenario, cell by cell."""
        return (Scenario(cell, each) for cell in self.grid for each in self.classes)

    def scenario(self, label: str) -> Scenario:
        """The scenario with a label such as INT_10_11_3."""
        found = SCENARIO_LABEL.fullmatch(label)
        if not found:
            raise NotFoundError(
                f"{label[:70]!r} is not of the form INT_<row>_<column>_<class number>", "scenario"
            )
        row, column, number = map(int, found.groups())
        rows, columns, classes = self.grid.rows, self.grid.columns, len(self.classes)
        if not (1 <= row <= rows and 1 <= column <= columns and 1 <= number <= classes):
            raise NotFoundError(
                f"{label} is not in region {self.name}, which has {rows} rows, {columns} columns "
                f"and {classes} classes",
                "scenario",
            )
        return Scenario(self.grid.cell(row, column), self.classes[number - 1])

    def scenario_of(self, lat: float, lon: float, magnitude: float) -> Scenario:
        """The scenario under which an earthquake's map is filed."""
        cell, magnitude_class = self.grid.locate(lat, lon), classify(self.classes, magnitude)
        if cell is None:
            raise InputError(f"the epicentre ({lat:g}, {lon:g}) is outside region {self.name}")
        if magnitude_class is None:
            raise InputError(f"M{magnitude:g} is below the lowest class of region {self.name}")
        return Scenario(cell, magnitude_class)
