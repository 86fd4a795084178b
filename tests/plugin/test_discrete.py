import pandas as pd
import pytest

import roadwright
from tests.outside import shared

COLUMNS = ["link_id", "a_node", "b_node", "direction", "free_flow_time", "capacity"]
# Two ways from 1 to 4. Link b is drawn against the route, and c and d are one street.
LINKS = [
    ("a", 1, 2, 0, 2, 10),
    ("b", 4, 2, 0, 2, 10),
    ("c", 1, 3, 1, 3, 10),
    ("d", 3, 1, 1, 3, 10),
    ("e", 3, 4, 1, 3, 10),
    ("bridge", 1, 5, 0, 1, 20),
    ("ramp", 5, 4, 1, 1, 20),
    ("lane", 2, 3, 1, 50, 10),
]
PROJECTS = [("bypass", "bridge", 6), ("bypass", "ramp", 3), ("folly", "lane", 1)]


def study(trips=((1, 4, 40),), projects=PROJECTS, optimize=True, **sections):
    table = pd.DataFrame(projects, columns=["project", "link_id", "cost"])
    return roadwright.Study(
        network=pd.DataFrame(LINKS, columns=COLUMNS),
        demand=pd.DataFrame(trips, columns=["origin", "destination", "trips"]),
        assignment={"check": False},
        projects={"links": table, "optimize": optimize},
        **sections,
    )


def closed(result):
    links = result.links[~result.links["open"]]
    return set(zip(links["link_id"], links["direction"], strict=True)) - {("lane", "ab")}


def test_a_project_is_built_whole_and_contributes_what_it_saves():
    result = roadwright.optimize(study(objective={"investment_weight": 0}))
    (built,) = result.changes.itertuples()
    assert (built.lever, built.item, built.cost) == ("projects", "bypass", 9)
    assert built.contribution == pytest.approx(
        result.summary["objective"]["baseline"] - result.value
    )
    assert result.status == "optimal"
    assert not closed(result)


def test_a_project_beyond_the_budget_stays_closed_and_the_user_is_told():
    result = roadwright.optimize(study(constraints={"budget": 8}))
    assert closed(result) == {("bridge", "ab"), ("bridge", "ba"), ("ramp", "ab")}
    assert any("whole budget: bypass" in warning for warning in result.summary["warnings"])


def test_a_group_turns_one_way_head_to_tail_and_counts_as_one_change():
    table = pd.DataFrame({"link_id": ["a", "b", "c"], "group": ["Main", "Main", ""]})
    turning = study(optimize=False, directions={"links": table, "max_changes": 1})
    result = roadwright.optimize(turning)
    assert list(result.changes["text"]) == ["Make Main (2 links) one-way from node 1 to node 4"]
    assert closed(result) >= {("a", "ba"), ("b", "ab"), ("bridge", "ab")}
    again = roadwright.assign(turning, plan=result)
    assert again.value == pytest.approx(result.value)


def test_two_opposite_links_are_one_street():
    result = roadwright.optimize(study(optimize=False, directions={"links": ["d"]}))
    links = result.links.set_index("link_id")
    assert (links.loc["c", "capacity"], links.loc["d", "open"]) == (20, False)


def test_a_direction_column_allows_only_that_way():
    table = pd.DataFrame({"link_id": ["a", "b"], "direction": ["ab", "ab"]})
    result = roadwright.optimize(study(optimize=False, directions={"links": table}))
    assert list(result.changes["item"]) == ["a"]


def test_the_only_way_back_stays_open():
    trips = [(1, 4, 40), (4, 1, 0.01)]
    result = roadwright.optimize(study(trips, optimize=False, directions={"links": "all"}))
    assert ("b", "ab") not in closed(result)
    assert len(result.changes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"directions": {"links": ["e"]}}, "two-way today .* link e is not"),
        ({"directions": {"links": ["bridge"]}}, "two-way today .* link bridge is not"),
        ({"projects": [("p", "lane", -1)]}, "field 'cost'.* below 0"),
        ({"projects": [("p", "nowhere", 1)]}, "Link nowhere is not in"),
        ({"projects": [("p", "lane", 1), ("q", "lane", 1)]}, "listed twice"),
        ({"projects": [("p", "b", 1), ("p", "e", 1), ("p", "ramp", 1)]}, "trips have no route"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(roadwright.InputError, match=message):
        roadwright.check(study(**keys))


def test_seven_streets_is_proved_and_its_timings_are_those_in_effect():
    seven = roadwright.Study.load(
        shared("cases/one-way/seven-streets.toml"), {"assignment.check": False}
    )
    result = roadwright.optimize(seven)
    assert result.status == "optimal"
    # All 18 trips from node 1 use its one street: widened, one-way, and green for the most allowed.
    assert result.value == pytest.approx(60 * 1.1 * 0.95 / 18)
    assert roadwright.assign(seven, plan=result).value == pytest.approx(result.value)


def test_ten_candidate_roads_are_proved_with_few_assignments():
    result = roadwright.optimize(
        roadwright.Study.load(shared("cases/new-roads/10-4.toml"), {"assignment.check": False})
    )
    assert result.status == "optimal"
    assert result.value == pytest.approx(5_626_430, abs=5)
    assert result.summary["evaluations"] < 100
