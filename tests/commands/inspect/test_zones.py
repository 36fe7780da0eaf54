"""Protection zones, sections and customers, as ``inspect`` lists them."""

from dataclasses import replace

import pytest
from builders import line, load, network_of
from field_feeders import after, field_study, hours_of, ring

import gridbrace
from gridbrace.commands.output import summary_of
from gridbrace.network.model import Bus


def zones_of(source):
    table = gridbrace.inspect(source).table("zones")
    return {row.device: (row.kind, row.assumed, row.customers_behind) for row in table.itertuples()}


def test_the_towns_zones_and_what_was_assumed(data):
    study = data / "cases/field/town.yaml"
    assert zones_of(study) == {
        "source": ("breaker", False, 451),
        "breaker": ("recloser", False, 451),
        "lateral": ("fuse", True, 10),
        "service": ("fuse", True, 1),
    }
    result = gridbrace.inspect(study)
    sections = result.table("sections").set_index("device")
    assert sections.loc[["breaker", "knife"], "customers"].tolist() == [400, 40]
    assert sections.loc[["breaker", "knife", "lateral"], "km"].tolist() == [2, 2, 1]
    assert "1 lateral fuse and 1 transformer fuse" in summary_of(result).lead
    assert "Assumed fuse" in [trace.name for trace in gridbrace.figures(result)["zones"].data]


def laterals(**first):
    branches = [line("main", "s", "a"), line("one", "a", "b", phases="a", **first)]
    branches += [line("two", "a", "c", phases="bc"), line("on", "c", "d", phases="b")]
    return network_of(
        branches, [load("a", 90), load("b", 10, phases="a"), load("d", 5, phases="b")]
    )


@pytest.mark.parametrize(
    ("drawn", "settings", "right"),
    [
        (None, {}, {"one": True, "two": True}),
        (None, {"lateral_fuses": "none"}, {}),
        (None, {"protection": {"fuse": ["on", "one"]}}, {"one": False, "two": True, "on": False}),
        ("fuse", {}, {"one": False}),
        ("fuse", {"lateral_fuses": "assume"}, {"one": False, "two": True}),
    ],
)
def test_lateral_fuses_are_assumed_where_the_model_draws_none(tmp_path, drawn, settings, right):
    zones = zones_of(field_study(tmp_path, laterals(protection=drawn), network=settings))
    assert {name: assumed for name, (kind, assumed, _) in zones.items() if kind == "fuse"} == right


@pytest.mark.parametrize("ends", [("a", "b"), ("b", "a")])
def test_the_studys_device_is_at_the_lines_head_whichever_way_it_is_drawn(tmp_path, ends):
    network = network_of([line("l1", "s", "a"), line("l2", *ends)], [load("a", 9), load("b", 9)])
    found = after(tmp_path, network, "l2", network={"protection": {"recloser": "l2"}})
    assert hours_of(found) == {"a": 0, "b": 5}


def test_the_models_device_is_at_the_end_that_it_says(tmp_path):
    guarded = line("l2", "a", "b", protection="fuse", device_end="to")
    network = network_of([line("l1", "s", "a"), guarded], [load("a", 9), load("b", 9)])
    assert hours_of(after(tmp_path, network, "l2")) == {"a": 5, "b": 5}


def street(*more):
    step = line("t", "a", "lv", kind="transformer", phases="a")
    halves = [load("lv", kw, name=f"half_{kw}", phases="a") for kw in (2, 3)]
    network = network_of([line("l", "s", "a"), step], [*halves, *more])
    return replace(network, buses=(*network.buses[:2], Bus(name="lv", kv=0.208)))


@pytest.mark.parametrize(
    ("more", "sections", "right"),
    [
        ([load("a", 200)], {}, [0.5, 0.5, 1]),
        ([load("a", 200), load("s", 2)], {}, [0.5, 0.5, 40, 1]),
        ([load("a", 200, customers=7)], {}, [0.5, 0.5, 7]),
        ([load("a", 200)], {"network": {"kw_per_customer": 2}}, [1.25, 1.25, 100]),
        ([load("a", 200)], {"loads": {"names": "at_a", "customers": 30}}, [0.5, 0.5, 30]),
    ],
)
def test_customers_come_from_the_study_the_model_or_the_load(tmp_path, more, sections, right):
    result = gridbrace.inspect(field_study(tmp_path, street(*more), **sections))
    assert result.table("loads")["customers"].tolist() == right


def test_a_study_that_keeps_the_papers_isolation_is_told_so(tmp_path):
    result = after(tmp_path, ring(), "l2", restoration={"isolation": "line"})
    assert any("isolation is line" in warning for warning in result.warnings)
    assert "own setting a failed line isolates itself" in summary_of(result).model


def test_a_substation_with_no_feeder_breakers_is_pointed_out(data):
    study = data / "studies/greensboro.yaml"
    assert any("has no breaker below it" in text for text in gridbrace.inspect(study).warnings)
