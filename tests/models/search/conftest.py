import pytest

from roadwright_models.search import run


@pytest.fixture(autouse=True)
def threads_even_for_small_towns(monkeypatch):
    """Otherwise a test with two workers would run just as with one."""
    monkeypatch.setattr(run, "_WORTH_THREADS", 0)
