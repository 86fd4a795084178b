import roadwright
from tests.plugin import town

LEVERS = {"signals": town.SIGNALS, "tolls": town.TOLLS, "capacity": town.CAPACITY}
BRIEF = {"method": "de", "max_evaluations": 8}


def test_all_levers_together_do_no_worse_than_one_however_brief_the_search():
    study = town.study(**LEVERS | {"capacity": town.CAPACITY | {"unit_cost": 50}}, search=BRIEF)
    results = roadwright.compare(study).results
    alone = min(results[lever].value for lever in LEVERS)
    assert results["all"].value <= alone * (1 + 1e-9) < roadwright.optimize(study).value
    assert "alone" in results["all"].summary["notes"][0]


def test_a_least_toll_is_charged_even_where_another_lever_alone_does_better():
    tolls = {"links": [3], "min": 40, "max": 50}
    results = roadwright.compare(town.study(signals=town.SIGNALS, tolls=tolls)).results
    assert results["all"].links["toll"].max() >= 40
    assert results["all"].value > results["signals"].value
