"""Sorts the tests by the fixtures that they use: which are quick, and which share a process."""

import pytest

# These start a server, a browser or an installation, or need what `make setup` does not install.
NOT_QUICK = {
    "valkey",
    "running",
    "browser",
    "uv",
    "installation",
    "recordings",
    "node",
    "validator",
    "private_network",
}


def pytest_itemcollected(item):
    if "stack" in item.fixturenames or item.get_closest_marker("in_order"):
        # Each group runs in one process, on one stack. The journeys take minutes, so they have
        # their own. They play tones and flashes in real time, so they run one after another.
        group = "journeys" if item.get_closest_marker("joining") else "stack"
        item.add_marker(pytest.mark.xdist_group(group))
    elif NOT_QUICK.isdisjoint(item.fixturenames):
        item.add_marker("quick")


def _turn(item):
    if item.get_closest_marker("in_order"):
        return 1, item.location[:2]
    if "stack" in item.fixturenames:
        return (0,)
    if "running" in item.fixturenames:
        return (2,)
    return (4,) if item.get_closest_marker("quick") else (3,)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Keep the tests of a stack together, and start the long tests before the short ones."""
    items.sort(key=_turn)
