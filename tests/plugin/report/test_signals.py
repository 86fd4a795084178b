from dataclasses import replace

import pandas as pd
import pytest

from roadwright._report import render_result
from roadwright._report.maps.frame import Frame
from roadwright._report.signals.sheets import spans, timing_sheets
from roadwright._report.signals.stage_diagram import Surroundings
from roadwright._report.signals.time_space import time_space
from tests.plugin.report.towns import Page, plan, timed

pytestmark = pytest.mark.filterwarnings("error")


def corridor(starts, green=30.0):
    """One way past signals that are 20 s apart, on a cycle of 60 s."""
    rows = pd.DataFrame({"way": "out", "start": starts, "cycle": 60.0})
    running = 20.0 * rows.index
    return rows.assign(
        junction=rows.index, position=running, arrival=running, end=rows["start"] + green
    )


def test_the_timing_sheet_follows_the_common_clock():
    page = Page(render_result(timed()))
    assert "equal greens" not in page.text
    assert "Cycle 80 s, offset 60 s." in page.text
    stages = [row[-5:-1] for row in page.rows if row[2:3] and "(link " in row[2]]
    assert stages == [["60", "30", "50", "5"], ["35", "55", "20", "5"]]


def test_each_approach_has_its_delay_queue_and_level_of_service():
    rows = Page(render_result(timed())).rows
    for approach in timed().tables["approaches"].itertuples():
        cells = [f"{approach.delay:.1f}", f"{approach.queue:.1f}", approach.level_of_service]
        assert any(row[0] == str(approach.link_id) and row[-3:] == cells for row in rows)


def test_signal_groups_have_no_intergreens():
    tables = {**timed().tables, "timings": timed().timings.rename(columns={"stage": "group"})}
    (sheet,) = timing_sheets(tables, None, compared=False)
    assert list(sheet.stages[0].figures) == ["Start, s", "End, s", "Green, s"]
    assert not sheet.stages[0].intergreen


def test_a_green_that_runs_over_the_end_of_the_cycle_comes_round_again():
    assert spans(60, 50, 80) == [(0.75, 0.25), (0.0, 0.375)]


def test_a_turns_arrow_ends_on_the_right_hand_side_of_its_exit():
    links = plan().links
    around = Surroundings(links, [4], Frame.around(links, links.geometry[:0]))
    x, y = map(float, around.diagram([("2", "ab", "5")]).heads[1:].partition("L")[0].split())
    assert x > 20  # East.
    assert 0 < y < 7  # South of the centre line.


@pytest.mark.parametrize(
    ("starts", "seconds"),
    [([0, 20, 40], 30), ([50, 10, 30], 30), ([0, 30, 40], 20), ([0, 0, 0], 0)],
)
def test_offsets_that_follow_the_running_time_give_the_whole_green_as_a_wave(starts, seconds):
    (panel,) = time_space(corridor(starts))
    assert panel.bandwidth == pytest.approx(seconds)


def test_the_front_is_plotted_and_its_knee_marked():
    figures = dict.fromkeys(["delay", "stops", "cycle", "max_saturation"], 1.0)
    front = pd.DataFrame({"point": [1, 2, 3], "multiplier": [1.0, 1.2, 1.3], **figures}).assign(
        performance_index=[10.0, 12.0, 30.0],
        base_performance_index=[15.0, 40.0, 900.0],
        weights=["0 0.1", None, "1"],
        knee=[False, True, False],
    )
    tables = {**timed().tables, "pareto": front, "corridor": corridor([0, 20])}
    page = Page(render_result(replace(timed(), tables=tables)))
    assert page.labelled("Each point is a plan")
    assert page.labelled("Time-space diagram: From junction 0 to 1")
    rows = [attrs for tag, attrs in page.elements if tag == "tr"]
    assert page.rows[rows.index({"class": "marked"})][:3] == ["2", "1.200", "12"]
