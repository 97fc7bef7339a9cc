from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from preshake.core.assessment.atlas import Atlas, MappedRegion
from preshake.core.errors import InputError
from preshake.core.geometry.grid import Grid
from preshake.core.seismology.magnitudes import DEFAULT_CLASSES, classify, is_saturated
from tests.core.geometry.support import REFERENCE
from tests.support import XSH


@pytest.mark.parametrize("case", REFERENCE)
def test_reference_scenarios(case):
    it = Atlas([MappedRegion(XSH)]).match(*case[:3])
    assert (
        it.cell.label,
        it.cell.number,
        it.magnitude_class.name,
        it.scenario,
        it.saturated,
    ) == case[3:]


def test_xsh_has_the_papers_size():
    assert (XSH.grid.rows, XSH.grid.columns, XSH.scenario_count) == (17, 16, 3264)
    assert len({each.label for each in XSH.scenarios()}) == 3264


def test_classes_are_the_papers():
    assert (
        " ".join(each.name for each in DEFAULT_CLASSES)
        == "IA IB IC ID IIA IIB IIC IID IIE IIIA IIIB IIIC"
    )
    assert [each.depth_km for each in DEFAULT_CLASSES] == [10] * 4 + [15] * 5 + [25] * 3
    for number, limit in enumerate([5, 5.5, 6, 6.5, 7, 7.2, 7.4, 7.6, 7.8, 8, 8.2, 8.4], 1):
        assert classify(DEFAULT_CLASSES, limit).number == number
        assert getattr(classify(DEFAULT_CLASSES, limit - 1e-6), "number", 0) == number - 1
    assert classify(DEFAULT_CLASSES, 7.1 + 0.1).name == "IIB"  # 7.199999999999999
    assert [is_saturated(DEFAULT_CLASSES, each) for each in (8.6, 8.61)] == [False, True]


@given(
    st.integers(-1800, 1799),
    st.integers(-400, 900),
    st.sampled_from(["0.05", "0.1", "0.2", "0.25", "0.3"]),
    st.integers(0, 40),
    st.integers(0, 40),
)
def test_a_corner_belongs_east_and_south_by_exact_decimal_arithmetic(
    west, north, step, row, column
):
    west, north, step = Decimal(west) / 10, Decimal(north) / 10, Decimal(step)
    grid = Grid.spanning(*map(float, (west, west + 40 * step, north - 40 * step, north, step)))
    lon = west + column * step
    cell = grid.locate(float(north - row * step), float(lon - 360 if lon > 180 else lon))
    assert (cell.row, cell.column) == (min(row + 1, 40), min(column + 1, 40))


@pytest.mark.parametrize(
    "place", [(32.200001, 100), (28.799999, 100), (30, 99.599999), (30, 102.800001)]
)
def test_just_outside(place):
    assert XSH.grid.locate(*place) is None


@pytest.mark.parametrize("east", [-179, 181])
def test_across_180(east):
    grid = Grid.spanning(179, east, -1, 1, 0.5)
    assert [grid.locate(0.9, lon).column for lon in (179, 179.9, 180, -180, -179)] == [
        1,
        2,
        3,
        3,
        4,
    ]
    assert grid.locate(0, 0) is None
    assert grid.centre(grid.cell(1, 4)) == (0.75, -179.25)


@pytest.mark.parametrize(
    ("edges", "said"),
    [
        ((99.6, 102.8, 28.8, 32.2, 0.3), "does not divide"),
        ((102.8, 99.6, 28.8, 32.2, 0.2), "east: must lie east"),
        ((28.8, 32.2, 99.6, 102.8, 0.2), "south: must be between"),
        ((0, 100, 0, 80, 0.01), "the limit is 250,000"),
    ],
)
def test_bad_grids(edges, said):
    with pytest.raises(InputError, match=said):
        Grid.spanning(*edges)
