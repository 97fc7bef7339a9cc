"""The regions and their active maps, and the look-up from an earthquake to its map."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from preshake.core.errors import NotFoundError
from preshake.core.geometry.grid import Cell
from preshake.core.geometry.raster import IntensityMap
from preshake.core.lattice import Lattice
from preshake.core.seismology.magnitudes import (
    DEFAULT_CLASSES,
    MagnitudeClass,
    classify,
    is_saturated,
)
from preshake.core.seismology.region import Region, Scenario, Source
from preshake.core.seismology.timing import Timing, Waves
from preshake.core.seismology.travel import TravelTimes

Status = Literal["matched", "estimated", "below_threshold"]
_DEFAULT_SOURCE = Source()
_DEFAULT_TIMING = Timing()


@dataclass(frozen=True, slots=True)
class MappedRegion:
    """A region, the name of its active set, and that set's maps by scenario label."""

    region: Region
    map_set: str | None = None
    maps: Mapping[str, IntensityMap] = field(default_factory=dict)
    travel_times: TravelTimes | None = None


@dataclass(frozen=True, slots=True)
class Match:
    """Where an earthquake falls, and the settings that hold there."""

    region: str | None
    map_set: str | None
    cell: Cell | None
    magnitude_class: MagnitudeClass | None
    scenario: str | None
    map: IntensityMap | None
    saturated: bool
    class_depth_km: float
    source: Source
    timing: Timing
    travel_times: TravelTimes | None = None

    def waves(self, depth_km: float) -> Waves:
        curves = self.travel_times.at(depth_km) if self.travel_times else None
        return Waves(self.timing, depth_km, curves)

    @property
    def status(self) -> Status:
        if self.magnitude_class is None:
            return "below_threshold"
        return "estimated" if self.map is None else "matched"


class Atlas:
    def __init__(self, regions: Iterable[MappedRegion] = ()) -> None:
        finest_first = sorted(regions, key=lambda each: (each.region.grid.step, each.region.name))
        self.regions = {each.region.name: each for each in finest_first}

    def __getitem__(self, name: str) -> MappedRegion:
        if name not in self.regions:
            known = ", ".join(sorted(self.regions)) or "none"
            raise NotFoundError(f"no region is named {name[:70]!r}; there are: {known}", "region")
        return self.regions[name]

    @cached_property
    def lattices(self) -> list[Lattice]:
        """The few on which most maps lie."""
        frames = {id(it.frame): it.frame for m in self.regions.values() for it in m.maps.values()}
        found = Counter(filter(None, map(Lattice.of, frames.values())))
        return [each for each, _ in found.most_common(3)]

    def match(self, lat: float, lon: float, magnitude: float, region: str | None = None) -> Match:
        """Find an earthquake's region, cell, class and map.

        Of overlapping regions, one with a map for it wins; then one with a class for it; then the
        finest grid; then the first name. Outside them all, the default settings hold.
        """
        if region is not None:
            named = self[region]
            return _match(named, named.region.grid.locate(lat, lon), magnitude)
        inside = [
            _match(each, cell, magnitude)
            for each in self.regions.values()
            if (cell := each.region.grid.locate(lat, lon))
        ]
        if not inside:
            return _match(None, None, magnitude)
        return min(inside, key=lambda each: (each.map is None, each.magnitude_class is None))


def _match(mapped: MappedRegion | None, cell: Cell | None, magnitude: float) -> Match:
    classes = mapped.region.classes if mapped else DEFAULT_CLASSES
    magnitude_class = classify(classes, magnitude)
    scenario = Scenario(cell, magnitude_class).label if cell and magnitude_class else None
    stored = mapped.maps.get(scenario) if mapped and scenario else None
    return Match(
        region=mapped.region.name if mapped else None,
        map_set=mapped.map_set if mapped and stored else None,
        cell=cell,
        magnitude_class=magnitude_class,
        scenario=scenario,
        map=stored,
        saturated=is_saturated(classes, magnitude),
        class_depth_km=(magnitude_class or classes[0]).depth_km,
        source=mapped.region.source if mapped else _DEFAULT_SOURCE,
        timing=mapped.region.timing if mapped else _DEFAULT_TIMING,
        travel_times=mapped.travel_times if mapped else None,
    )
