"""Settings shared by the unit tests, the doctests and the notebooks."""

import matplotlib.font_manager  # noqa: F401  # makes its cache, or a kernel would say so on stderr
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_collectstart(collector):
    # nbval compares text but no pictures. A false claim shows as a note that was not stored.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html",)
