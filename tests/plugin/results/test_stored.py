"""Results written by a release must open in every later one. Add to `stored`; never rewrite it."""

import json
from pathlib import Path

import pytest

import roadwright


@pytest.mark.parametrize(
    "folder", sorted((Path(__file__).parent / "stored").iterdir()), ids=lambda path: path.name
)
def test_a_stored_result_opens_whole_and_its_plan_keeps_its_value(folder):
    written = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    result = roadwright.Result.load(folder)
    assert {f"{name}.csv" for name in result.tables} == {path.name for path in folder.glob("*.csv")}
    again = roadwright.assign(result.study, plan=result)
    assert again.value == pytest.approx(written["objective"]["value"], rel=1e-8)
    assert set(written) - {"files"} <= set(again.summary)
    assert set(result.links) <= set(again.links)
