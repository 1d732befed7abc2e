"""Settings shared by the unit tests, the doctests and the notebooks."""

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_collectstart(collector):
    # nbval compares text but no pictures; the book's assertions cover the numbers in them.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html",)
