import csv

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from roadwright_adapters.tables import read_table, read_written_csv, write_csv

NAMES = [
    "=SUM(A1)",
    "+1",
    "@x",
    "-a",
    "'=quoted",
    "<script>",
    "x'); DROP TABLE",
    "007",
    "NA",
    "é,;",
]


def test_names_stay_text_in_a_spreadsheet_and_come_back_unchanged(tmp_path):
    path = tmp_path / "links.csv"
    write_csv(pd.DataFrame({"link_id": NAMES, "=head": -1.5}), path)
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    assert not any(row[0][0] in "=+-@" for row in rows)
    assert (rows[0], rows[1][1]) == (["link_id", "'=head"], "-1.5")
    back = read_written_csv(path, ids=["link_id"])
    assert (back.link_id.tolist(), back.columns[1]) == (NAMES, "=head")
    assert read_table(path, required=["link_id"]).ids("link_id") == NAMES


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_floats_round_trip_exactly(tmp_path, values):
    path = tmp_path / "flows.csv"
    frame = pd.DataFrame({"link_id": np.arange(len(values)), "flow": values, "open": True})
    write_csv(frame, path)
    pd.testing.assert_frame_equal(read_written_csv(path, ids=["link_id"]), frame, check_exact=True)
    assert read_table(path, required=["flow"]).numbers("flow").tolist() == values
