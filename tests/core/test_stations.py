from datetime import UTC, datetime

from hypothesis import given
from hypothesis import strategies as st

from preshake.core.seismology.network import Network
from preshake.core.seismology.stations import Station, settle_epochs


def year(number):
    return datetime(number, 1, 1, tzinfo=UTC) if number else None


def epoch(lat, start, end, **fields):
    return Station("N", fields.pop("code", "A"), lat, 0, "", year(start), year(end), **fields)


def test_a_later_epoch_interrupts_an_earlier_one():
    settled = settle_epochs([epoch(1, 2000, None), epoch(2, 2005, 2007)])
    assert settled == [epoch(1, 2000, 2005), epoch(2, 2005, 2007), epoch(1, 2007, None)]


def test_channels_at_one_place_make_one_epoch():
    channels = [
        epoch(1, 2000, 2004),
        epoch(1, 2000, 2004),
        epoch(1, 2003, 2009),
        epoch(1, 2009, None),
    ]
    assert settle_epochs(channels) == [epoch(1, 2000, None)]


@given(st.lists(st.tuples(st.integers(2000, 2008), st.integers(1, 6)), min_size=1, max_size=8))
def test_the_stated_rule_holds_in_every_year(spans):
    records = [epoch(lat, start, start + length) for lat, (start, length) in enumerate(spans)]
    settled = settle_epochs(records)
    for time in map(year, range(1999, 2016)):
        covering = [each for each in records if each.start <= time < each.end]
        expected = [max(covering, key=lambda it: (it.start, it.end)).lat] if covering else []
        assert [each.lat for each in settled if each.start <= time < each.end] == expected


def test_only_distinct_working_sites_count():
    network = Network(
        [
            epoch(0.1, 2000, 2010, code="closed"),
            epoch(0.2, 2030, None, code="planned"),
            epoch(0.3, None, None, code="broken", in_service=False),
            epoch(1, None, None, code="vault"),
            epoch(1.0005, None, None, code="borehole"),
            epoch(2, None, None, code="far"),
        ]
    )
    assert [round(km) for km in network.nearest(0, 0, 4, year(2020))[0]] == [111, 222]
    assert [round(km) for km in network.nearest(0, 0, 2, year(2005))[0]] == [11, 111]
