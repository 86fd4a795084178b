from dataclasses import replace
from functools import cache

import pytest

import roadwright
from roadwright._report import render_comparison
from tests.plugin.report.towns import HOSTILE, Page, edited, town

pytestmark = pytest.mark.filterwarnings("error")


@cache
def levers():
    return roadwright.compare(town(mapped=False))


def test_each_lever_alone_stands_beside_all_together():
    page, results = Page(render_comparison(levers())), levers().results
    assert "The best plan: all together." in page.text
    today = results["do_nothing"].value
    for label, name in (("Signals alone", "signals"), ("Widenings alone", "capacity")):
        _, value, better, *_ = page.row(label)
        assert float(value.replace(",", "")) == pytest.approx(results[name].value, rel=1e-5)
        assert float(better[:-1]) == pytest.approx(
            100 - 100 * results[name].value / today, abs=0.05
        )
    assert page.row("Signals")[1:4] == [
        "4",
        results["signals"].tables["junctions"]["timing"][0],
        "–",
    ]
    links = [attrs["href"] for tag, attrs in page.elements if tag == "a"]
    assert links == [f"./{name}/report.html" for name in results]


def test_a_plan_that_breaks_the_limits_is_never_the_best():
    broken = edited(levers().results["all"], status="infeasible", plan={"feasible": False})
    page = Page(render_comparison(replace(levers(), results={**levers().results, "all": broken})))
    assert levers().results["signals"].value < levers().results["capacity"].value
    assert "The best plan: signals alone." in page.text
    assert page.row("All together")[-1] == "breaks the limits"


def test_a_sweep_of_the_budget_draws_benefit_against_it():
    page = Page(render_comparison(roadwright.sweep(town(), "constraints.budget", [2000, 0, 50])))
    assert page.labelled("Benefit against budget")
    assert [row[0] for row in page.rows[1:4]] == ["2,000", "0", "50"]


def test_a_sweep_of_another_number_draws_the_value_and_the_widening():
    results = dict(
        zip(["1", "2"], [levers().results[name] for name in ("all", "signals")], strict=True)
    )
    swept = replace(levers(), key="objective.investment_weight", results=results)
    page = Page(render_comparison(swept))
    assert page.labelled("The best plan found for each value of objective.investment_weight")
    assert page.labelled("The widening in each plan")


def test_a_sweep_of_words_has_a_table_and_no_chart():
    results = {HOSTILE: levers().results["all"], "plain": levers().results["signals"]}
    page = Page(render_comparison(replace(levers(), key="name", results=results)))
    assert page.row(HOSTILE)
    assert not {"img", "script"} & {tag for tag, _ in page.elements}
