import os

import pytest
from hypothesis import HealthCheck, settings

# Seeded, and no deadline: the first example may compile kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """CI has every tool, so a skip there is a test that silently stopped running."""
    report = yield
    if report.skipped and os.environ.get("ROADWRIGHT_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped where skips are not allowed: {report.longrepr}"
    return report
