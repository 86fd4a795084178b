import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from roadwright_adapters.gmns_signals.rings import Place, into_rings, run_rings


def test_both_rings_wait_at_a_barrier():
    places = [Place(1, 1, 2), Place(1, 1, 1), Place(1, 2, 1), Place(2, 1, 1), Place(2, 2, 1)]
    assert run_rings(places, [20, 10, 45, 30, 25]) == ([10, 0, 0, 45, 45], 75)


def test_stages_make_one_ring():
    slots, offset = into_rings([50, 15], [20, 30], 60)
    assert offset == 50
    assert slots == [(0, Place(1, 1, 1), 20, 5), (1, Place(1, 1, 2), 30, 5)]


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, 59), st.integers(1, 60)), min_size=1, max_size=8))
def test_a_controller_that_runs_the_rings_shows_the_greens_asked_for(greens):
    start, green = zip(*greens, strict=True)
    slots, offset = into_rings(start, green, 60)
    begins, cycle = run_rings([s.place for s in slots], [s.green + s.clearance for s in slots])
    second, shown = np.arange(60), np.zeros((len(greens), 60), dtype=int)
    for slot, begin in zip(slots, begins, strict=True):
        assert slot.clearance >= 0 < slot.green
        if slot.group is not None:
            shown[slot.group] += (second - offset - begin) % 60 < slot.green
    assert cycle == 60
    assert (shown == [(second - first) % 60 < length for first, length in greens]).all()
