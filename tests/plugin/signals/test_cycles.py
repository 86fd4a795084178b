"""A crossroads and the next junction east, through the public interface."""

import numpy as np
import pandas as pd
import pytest

import roadwright
from tests.outside import shared

LINKS = pd.DataFrame(
    [
        ("west", "W", "A"),
        ("north", "N", "A"),
        ("south", "A", "S"),
        ("middle", "A", "B"),
        ("side", "T", "B"),
        ("east", "B", "E"),
    ],
    columns=["link_id", "a_node", "b_node"],
).assign(direction=0, free_flow_time=20.0, capacity=1800.0, length=0.25)
TRIPS = pd.DataFrame(
    [("W", "E", 500), ("E", "W", 400), ("N", "S", 300), ("W", "N", 100), ("T", "E", 200)],
    columns=["origin", "destination", "trips"],
)
STAGES = pd.DataFrame(
    [
        *(("A", 1, link) for link in ("west", "middle")),
        *(("A", 2, link) for link in ("north", "south")),
        *(("B", 1, link) for link in ("middle", "east")),
        ("B", 2, "side"),
    ],
    columns=["junction", "stage", "link_id"],
)
TODAY = pd.DataFrame(
    {"junction": list("AABB"), "stage": [1, 2, 1, 2], "green": [30, 20, 35, 15], "cycle": 60}
)


def study(signals=None, kind="performance_index", **sections):
    given = {
        "network": {"source": LINKS, "time_unit": "s", "through_zones": False},
        "demand": TRIPS,
        "assignment": {"check": False},
        "signals": {"stages": STAGES, "cycle": [40, 90], "offsets": True} | (signals or {}),
        "objective": {"kind": kind},
        "search": {"max_evaluations": 80, "workers": 1},
    }
    return roadwright.Study(**given | sections)


def with_rows(table, *rows):
    return pd.concat([table, pd.DataFrame(rows)], ignore_index=True)


@pytest.mark.parametrize("kind", ["total_cost", "reserve_capacity", "performance_index"])
def test_a_plan_is_whole_seconds_and_assigns_to_the_same_value(kind):
    others = {"tolls": {"links": ["side"], "max": 3}, "constraints": {"budget": 100}}
    others["capacity"] = {"links": ["west"], "max": 300, "unit_cost": 0.5}
    result = roadwright.optimize(study(kind=kind, **others))
    timings = result.timings
    assert list(timings) == ["junction", "stage", "green", "cycle", "offset"]
    assert all(timings[name].dtype == np.int64 for name in ("green", "cycle", "offset"))
    assert (timings.groupby("junction").green.sum() + 10 == timings.cycle[0]).all()
    assert timings.green.min() >= 7
    assert timings.offset.nunique() == 2
    again = roadwright.assign(result.study, plan=result)
    assert again.value == pytest.approx(result.value, rel=1e-9)
    pd.testing.assert_frame_equal(again.timings, timings)


def test_lanes_are_chosen_together_with_the_timings():
    lanes = {"links": ["west", "side"], "max": 900, "step": 900, "unit_cost": 1e-4}
    result = roadwright.optimize(study(capacity=lanes, search={"max_evaluations": 200}))
    assert set(result.links.added_capacity) == {0, 900}
    assert result.timings.green.dtype == np.int64


def test_offsets_stay_as_they_are_unless_they_are_asked_for():
    today = TODAY.assign(offset=[0, 0, 17, 17])
    result = roadwright.optimize(study({"timings": today, "offsets": False}))
    assert result.timings.offset.tolist() == [0, 0, 17, 17]
    assert result.value < result.summary["objective"]["baseline"]


def test_the_index_is_the_delay_and_stops_of_the_approaches():
    objective = {"kind": "performance_index", "stop_penalty": 12}
    result = roadwright.assign(study({"timings": TODAY}, objective=objective))
    rows = result.tables["approaches"]
    assert result.value == pytest.approx(rows.flow @ (rows.delay + 12 * rows.stops) / 3600)
    side = rows.set_index("link_id").loc["side"]
    assert (side.green, side.capacity, side.level_of_service) == (15, 450, "C")


def test_aequilibrae_is_not_said_to_have_checked_signal_delay():
    result = roadwright.assign(study(assignment={"check": True}))
    assert list(result.summary["check"]) == ["skipped"]


def test_the_sheet_and_the_corridor_put_greens_on_one_clock():
    tables = roadwright.assign(study({"timings": TODAY.assign(offset=[0, 0, 50, 50])})).tables
    sheet, corridor = tables["timing_sheet"], tables["corridor"]
    assert sheet[["start", "end"]].to_numpy().tolist() == [[0, 30], [35, 55], [50, 85], [30, 45]]
    assert corridor[["way", "junction", "link_id", "start"]].to_numpy().tolist() == [
        ["out", "A", "west", 0],
        ["out", "B", "middle", 50],
        ["back", "B", "east", 50],
        ["back", "A", "middle", 0],
    ]
    np.testing.assert_allclose(corridor.distance, [0, 0.25, 0.25, 0])
    np.testing.assert_allclose(corridor.arrival, [0, 20, 0, 20], atol=0.5)


def test_a_stage_serves_a_single_turn_without_a_table_of_turns():
    left = {"junction": "A", "stage": 3, "link_id": "west", "to_link": "north"}
    stages = with_rows(STAGES, left | {"saturation_flow": 900})
    stages.loc[0, "to_link"] = "middle"
    result = roadwright.assign(study({"stages": stages, "cycle": [60, 60]}))
    turns = result.tables["approaches"].query("link_id == 'west'").set_index("to_link")
    assert turns.flow.to_dict() == pytest.approx({"north": 100, "middle": 500})
    green, cycle = result.timings.green[2], result.timings.cycle[0]
    assert turns.capacity["north"] == pytest.approx(900 * green / cycle)
    assert any("from link west to south" in warning for warning in result.summary["warnings"])
    read_back = result.study.replace({"signals.stages": result.tables["stages"]})
    assert roadwright.assign(read_back, plan=result).value == pytest.approx(result.value)


def test_a_stage_for_people_on_foot_keeps_its_own_minimum():
    stages = with_rows(STAGES, {"junction": "B", "stage": 3, "min_green": 12, "intergreen": 8})
    result = roadwright.optimize(study({"stages": stages}))
    assert result.tables["timing_sheet"].iloc[-1][["green", "intergreen"]].tolist() == [12, 8]
    read_back = result.study.replace({"signals.stages": result.tables["stages"]})
    assert roadwright.assign(read_back, plan=result).value == pytest.approx(result.value)


def test_each_point_of_a_front_is_saved_and_assigns_to_its_value(tmp_path):
    wanted = study(kind="pareto", search={"max_evaluations": 250, "workers": 1})
    roadwright.optimize(wanted).save(tmp_path / "front")
    result = roadwright.Result.load(tmp_path / "front")
    front = result.tables["pareto"]
    assert front.performance_index[front.knee].tolist() == pytest.approx([result.value])
    assert [point.value for point in result.points] == pytest.approx(front.performance_index)
    again = roadwright.assign(wanted, plan=tmp_path / "front" / "pareto" / "003")
    assert again.value == pytest.approx(front.performance_index[2])


@pytest.mark.parametrize(
    ("signals", "said"),
    [
        ({"timings": TODAY.assign(green=[30, 25, 35, 15])}, "55 s of green and 10 s of intergreen"),
        ({"timings": TODAY.drop(columns="cycle").assign(green=[30, 20, 40, 20])}, "cycle of 70 s"),
        ({"timings": TODAY.assign(offset=[0, 5, 0, 0])}, "different offset"),
        ({"timings": TODAY.assign(green=[50, 0, 35, 15])}, "gets no green"),
        ({"timings": TODAY[:3]}, "Stage 2 of junction B has no row"),
        ({"cycle": [10, 20]}, "needs 24 s"),
        ({"intergreen": 4.2}, "add up to 8.4 s"),
        ({"stages": STAGES.assign(to_link=["east", *[""] * 6])}, "west into link east"),
        ({"cycle": None, "offsets": False, "split": [0.1, 0.9]}, "signals that have a cycle"),
        ({"optimize": False}, "Offsets cannot be chosen"),
    ],
)
def test_timings_that_cannot_run_are_refused(signals, said):
    with pytest.raises(roadwright.InputError, match=said):
        roadwright.check(study(signals))


@pytest.mark.parametrize("plan", ["delay", "compromise", "reserve"])
def test_published_flows_and_timings_give_the_published_saturations(plan):
    folder = shared("cases/allsop-charlesworth")
    timings = {"signals.timings": f"published-timings-{plan}.csv"}
    links = roadwright.assign(roadwright.Study.load(folder / "delay.toml", timings)).links
    theirs = pd.read_csv(folder / "published-flows.csv", index_col="link_id")
    ours = theirs[f"flow_{plan}"] / links.set_index("link_id").capacity[theirs.index]
    np.testing.assert_allclose(ours, theirs[f"saturation_{plan}"], atol=0.006)
