"""When the compiled loops are loaded, and that a fit can do without them. test_paths.py checks their results."""

import os
import subprocess
import sys
import textwrap
from unittest.mock import Mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import survform as sf
from survform.core import compiled
from survform.core.products import gram
from survform.core.risk.sets import RiskSets
from survform.core.risk.times import rank_times
from survform.core.sums.groups import Groups
from survform.core.sums.running import running_sum
from tests.support import COMPILED, close, cohort, lowered, seeds

FITS = """
    import sys
    import numpy as np
    import survform as sf

    def data(n, p):
        rng = np.random.default_rng(0)
        return {"time": rng.exponential(size=n), **{f"x{j}": rng.normal(size=n) for j in range(p)}}
"""


def printed_by(script, **environment):
    program = textwrap.dedent(FITS) + textwrap.dedent(script)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout.split()


def test_numba_loads():
    assert compiled.pays(200_000, 10)


def test_only_a_large_fit_waits_for_numba_and_smaller_ones_keep_their_digits_after_it():
    script = """
        def smaller():
            fit = sf.coxph("Surv(time) ~ .", data(50_000, 3))
            return [*fit.params, *fit.bse, fit.concordance.std_error]

        before = smaller()
        sf.survreg("Surv(time) ~ .", data(50_000, 3)).summary()
        sf.survfit("Surv(time) ~ 1", data(300_000, 0))
        print("numba" in sys.modules)
        sf.coxph("Surv(time) ~ .", data(200_000, 10))
        print("numba" in sys.modules, smaller() == before)
    """
    assert printed_by(script) == ["False", "True", "True"]


def test_a_large_fit_does_without_numba():
    fit = "print(*sf.coxph('Surv(time) ~ .', data(200_000, 10)).bse, bool(sys.modules.get('numba')))"
    rng = np.random.default_rng(0)
    data = {"time": rng.exponential(size=200_000), **{f"x{j}": rng.normal(size=200_000) for j in range(10)}}
    with_numba = sf.coxph("Surv(time) ~ .", data).bse
    for *errors, loaded in (printed_by("sys.modules['numba'] = None\n" + fit), printed_by(fit, NUMBA_DISABLE_JIT="1")):
        assert loaded == "False"
        close(errors, with_numba, rtol=1e-11, atol=0)


@given(seeds, st.sampled_from([(), (3,)]), st.booleans())
def test_the_loops_that_any_size_may_take_give_the_digits_of_numpy(seed, shape, reverse):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(90, *shape))
    bounds = np.sort([0, *rng.integers(0, 91, 12), 90])
    groups = rng.integers(-1, 5, 90)

    def sums():
        return running_sum(values.copy(), bounds, reverse=reverse), Groups(groups, 5).total(values.ravel()[:90])

    with lowered({"core.compiled.loading._USE_FROM": np.inf}):
        plain = sums()
    with lowered(COMPILED):
        assert compiled.pays(1, 1)
        for got, want in zip(sums(), plain):
            assert np.array_equal(got, want)


@given(seeds, st.integers(1, 12), st.sampled_from([0.1, 0.5, 1]))
def test_the_sweep_fills_the_slots_that_no_row_ends_in(seed, n_strata, share_kept):
    rng = np.random.default_rng(seed)
    every_row = RiskSets.build(
        rank_times(rng.uniform(size=60)), rng.uniform(size=60) < 0.6, rng.integers(0, n_strata, 60)
    )
    risk = every_row.take(every_row.time_order()).take(rng.uniform(size=60) < share_kept)
    x = rng.normal(size=(len(risk), 3))
    weights = rng.uniform(size=len(risk))
    slots = np.arange(len(risk.grid))[:, None]
    at_risk = (risk.first <= slots) & (slots < risk.leave)
    with lowered(COMPILED):
        close(risk.moments(weights, x), (at_risk * weights) @ x)


def test_the_sums_of_a_large_fit_take_its_loop_though_they_are_fewer_than_its_rows(monkeypatch):
    rng = np.random.default_rng(0)
    sums = rng.normal(size=(40, 3))
    weights = rng.uniform(size=40)
    loop = Mock(wraps=compiled.cross_products)
    monkeypatch.setattr(compiled, "cross_products", loop)
    with lowered(COMPILED | {"core.compiled.loading._LOAD_FROM": 150}):
        plain = gram(sums, weights)
        assert not loop.called
        close(gram(sums, weights, summed_from=50), plain, rtol=1e-12)
        assert loop.called


@pytest.mark.parametrize("response", ["Surv(time, event)", "Surv(entry, time, event)"])
def test_no_digit_depends_on_the_number_of_threads(response):
    data = cohort(3, n=300)

    def numbers(threads):
        with lowered(COMPILED | {"core.blocks.thread_count": lambda: threads}):
            fit = sf.coxph(f"{response} ~ x + z + strata(g)", data, weights="w", cluster="unit")
            return [*fit.params, *fit.bse, fit.concordance.std_error]

    assert numbers(1) == numbers(2) == numbers(5)
