"""Fixtures for all tests, and the rule that in CI nothing may be skipped."""

import logging
import os
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# BLAS threads stall on small matrices when tests run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_sessionstart():
    """Before the workers start, so that no test with a deadline waits for it."""
    from simulators.compiling import compile_engine

    compile_engine()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data, which is not part of the repository."""
    folder = Path(os.environ.get("TWIN_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}; set TWIN_DATA to its folder")
    return folder


@pytest.fixture(autouse=find_spec("cyipopt") is None, scope="session")
def skip_where_ipopt_is_needed():
    """IPOPT has no wheel for some systems, such as an Intel Mac."""
    from controllers.dispatch.solvers import interior_point

    refuse = interior_point.require_ipopt

    def require_ipopt():
        if "cyipopt" not in sys.modules:  # else the test has hidden it, to see the error
            pytest.skip("cyipopt is not installed; docs/contributing.md says where to get it")
        return refuse()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(interior_point, "require_ipopt", require_ipopt)
        yield


def _fail_skip_in_ci(report):
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"CI must run every test. {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))


@pytest.fixture(autouse=True)
def warnings_reach_the_log():
    """A study's worker silences them, and some tests run one in this process."""
    yield
    logging.getLogger("twin").setLevel(logging.NOTSET)
