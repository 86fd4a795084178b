import pandas as pd
import pytest

import roadwright


def test_a_whole_search_on_aequilibrae_finds_pigous_toll():
    links = pd.DataFrame(
        {"a_node": 1, "b_node": 2, "free_flow_time": [10, 20], "alpha": [1, 0]}
    ).assign(link_id=[1, 2], direction=1, capacity=100, beta=1)
    study = roadwright.Study(
        network=links,
        demand=pd.DataFrame({"origin": [1], "destination": [2], "trips": [100]}),
        assignment={"engine": "aequilibrae"},
        tolls={"links": [1], "max": 8},
        search={"method": "de", "workers": 1, "de": {"population": 5, "generations": 4}},
    )
    result = roadwright.optimize(study)
    assert result.summary["baseline"]["travel_time"] == pytest.approx(2000)
    assert result.value == pytest.approx(1750, rel=5e-3)
