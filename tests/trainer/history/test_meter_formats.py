"""NEM12 and Green Button."""

import pytest

from phasecast_edge.errors import InputError
from tests.support.exports import said, shape

START = 1773446400  # 2026-03-14T00:00Z


def channel(nmi="N1", suffix="E1", minutes=30, unit="KWH"):
    return f"200,{nmi},E1B1,1,{suffix},N1,M1,{unit},{minutes},\n"


def day(date=20260314, value=1, count=48, quality="A"):
    return f"300,{date},{f'{value},' * count}{quality},,,20260320010203,\n"


def nem12(*records):
    return "100,NEM12,202603200102,MDP,RET\n" + "".join(records) + "900\n"


@pytest.mark.parametrize("options", [{}, {"stamps": "start"}, {"timezone": "Australia/Sydney"}])
def test_nem12_is_in_market_time_whatever_the_options(read, options):
    history = read(nem12(channel(), day()), energy=True, **options)
    assert (shape(history), history.unit) == (("2026-03-13T14:30:00Z", 30, [2] * 48), "kW")


def test_nem12_with_several_meters_and_channels(read):
    text = nem12(channel(), day(), channel(suffix="B1"), day(value=0.25), channel("N2"), day(20260315, 3))
    for chosen, column in (((), "NMI"), ((("NMI", "N1"),), "NMISuffix"), ((("NMISuffix", "E1"),), "NMI")):
        with pytest.raises(InputError, match=f"--where {column}="):
            read(text, where=chosen)
    net = read(text, where=(("NMI", "N1"), ("NMISuffix", "E1")), minus_where=(("NMISuffix", "B1"),), energy=True)
    assert set(net.load) == {1.5}


def test_nem12_channels_of_different_lengths_are_added(read):
    text = nem12(channel(), day(), channel(suffix="E2", minutes=5), day(value=0.5, count=288))
    assert shape(read(text, where=(("NMISuffix", "E1"), ("NMISuffix", "E2")), energy=True))[1:] == (30, [8] * 48)


def test_nem12_whose_meter_is_replaced(read):
    text = nem12(channel(), day(), channel(minutes=5).replace("M1", "M2"), day(20260315, 0.25, 288))
    assert shape(read(text, energy=True, interval=1800))[2] == [2] * 48 + [3] * 48
    with pytest.raises(InputError, match="--energy"):
        read(text)


def test_nem12_quality(read):
    events = "400,1,2,A,,\n400,3,4,N,,\n400,5,48,S14,9,\n500,O,S01,20260320010203,\n"
    history = read(nem12(channel(), day(quality="V"), events, day(20260315, 0, quality="N"), day(20260316)))
    assert shape(history)[2] == [1, 1, None, None, *[1] * 44, *[None] * 48, *[1] * 48]
    assert "'substituted'" in said(history)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (day(count=47), "47 values"),
        (day(count=96), "96 values"),
        (day(20261399), "is dated"),
        ("400,40,49,N\n", "does not have"),
        (channel(minutes=0), "IntervalLength"),
        ("1,1,1\n", "no NEM12 record"),
    ],
    ids=lambda value: value[:12],
)
def test_broken_nem12_names_the_line(read, record, message):
    with pytest.raises(InputError, match=f"Line 4 .*{message}"):
        read(nem12(channel(), day(), record))


def entry(kind, own, body="", related=()):
    links = f'<link rel="self" href="{own}"/><link rel="up" href="{own.rpartition("/")[0]}"/>'
    links += "".join(f'<link rel="related" href="{link}"/>' for link in related)
    return f"<entry>{links}<content><e:{kind}>{body}</e:{kind}></content></entry>"


def elements(**facts):
    return "".join(f"<e:{name}>{value}</e:{name}>" for name, value in facts.items())


def meter(values, point=1, number=1, lengths=(3600,) * 9, bad=(), **facts):
    own, kind = f"/UsagePoint/{point}/MeterReading/{number}", f"/ReadingType/{point}{number}"
    readings = "".join(
        elements(
            IntervalReading=elements(
                ReadingQuality=elements(quality=10 if at in bad else 0),
                timePeriod=elements(duration=lengths[at], start=START + sum(lengths[:at])),
                value=value,
            )
        )
        for at, value in enumerate(values)
    )
    return (
        entry("IntervalBlock", f"{own}/IntervalBlock/1", readings)
        + entry("UsagePoint", f"/UsagePoint/{point}", related=[f"/UsagePoint/{point}/MeterReading"])
        + entry("MeterReading", own, related=[f"{own}/IntervalBlock", kind])
        + entry("ReadingType", kind, elements(**{"uom": 72, "flowDirection": 1} | facts))
    )


def feed(*entries):
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(entries)}</feed>'


@pytest.mark.parametrize(("power", "loads"), [(0, [1500, 7]), (3, [1.5e6, 7000]), (-3, [1.5, 0.007])])
def test_green_button_multipliers(read, power, loads):
    history = read(feed(meter([1500, 7], powerOfTenMultiplier=power)), energy=True)
    assert (shape(history), history.unit) == (("2026-03-14T01:00:00Z", 60, loads), "W")


def test_green_button_flows_and_usage_points(read):
    text = feed(meter([5, 1]), meter([0, 40], number=2, flowDirection=19, powerOfTenMultiplier=-1), meter([9, 9], 2))
    for chosen, column in (((), "UsagePoint"), ((("UsagePoint", "1"),), "flowDirection")):
        with pytest.raises(InputError, match=f"--where {column}="):
            read(text, where=chosen)
    chosen = (("UsagePoint", "1"), ("flowDirection", "forward"))
    assert shape(read(text, where=chosen, minus_where=(("flowDirection", "reverse"),)))[2] == [5, -3]


def test_green_button_daily_totals_beside_hours_are_another_series(read):
    with pytest.raises(InputError, match="--where MeterReading="):
        read(feed(meter([5, 1, 2]), meter([80], number=2, lengths=[86400])))


def test_green_button_goes_by_each_duration_and_leaves_out_gas_and_failed_readings(read):
    text = feed(meter([4, 9, 1, 1, 4], lengths=[3600, 3600, 900, 900, 1800], bad=[1]), meter([7, 7], 2, uom=169))
    history = read(text, energy=True, interval=3600)
    assert shape(history)[2] == [4, None, 6]
    assert "2 readings of something other" in said(history)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE feed [<!ENTITY a "1">]>' + feed(meter(["&a;"])), "DOCTYPE"),
        (feed(meter([1, 2]))[:-9], "not whole XML"),
        (feed("<a>" * 99), "deep"),
        (feed(), "no readings"),
        (feed(meter([1], uom=169)), "electric"),
        (feed(meter([1], powerOfTenMultiplier=999)), "powerOfTenMultiplier"),
        (feed(meter([1]), meter([1], 2)).replace('related" href="/ReadingType', 'via" href="'), "no link says"),
    ],
    ids=lambda value: value[:12],
)
def test_green_button_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
