"""Set-up for the tests and the docstring examples."""

import os
import sys

import pytest
from hypothesis import settings

from tests.support import PATHS, lowered

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--paths", choices=list(PATHS), help="send every test down the paths of such data")


@pytest.fixture(autouse=True)
def chosen_paths(request):
    with lowered(PATHS.get(request.config.getoption("--paths"), {})):
        yield


@pytest.fixture(scope="session", params=list(PATHS))
def fast_paths(request):
    """`with fast_paths():` lowers every threshold of size, so that small data takes the paths of large data."""
    return lambda: lowered(PATHS[request.param])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
