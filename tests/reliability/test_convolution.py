import math

import pytest
from pytest import approx
from scipy import stats

import maintopt as mo
from maintopt.reliability.convolution import runs_within


@pytest.mark.parametrize("shape", [0.5, 1, 3])
@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("limit", [0.01, 2, 30])
def test_gamma_lives_add_up_to_a_gamma(shape, count, limit):
    total = count * shape
    within = stats.gamma(total, scale=4).cdf(limit)
    short_by = limit * within - 4 * total * stats.gamma(total + 1, scale=4).cdf(limit)
    found = runs_within(mo.Gamma(shape=shape, scale=4), math.inf, count, limit)
    assert found == approx((within, short_by), rel=1e-6, abs=0)


def test_the_atom_at_the_replacement_age():
    # Two runs of at most 3 end within 4 unless both are long: by hand, for a mean life of 1.
    both_fail = (1 - math.exp(-3)) ** 2 - (math.exp(-4) + math.exp(-6))
    one_fails = 2 * math.exp(-3) * (1 - math.exp(-1))
    assert runs_within(mo.Exponential(scale=1), 3, 2, 4)[0] == approx(both_fail + one_fails, rel=1e-6)
    assert runs_within(mo.Exponential(scale=1), 2, 2, 4)[0] == 1


def test_measures():
    life = mo.Weibull(shape=2, scale=10)
    assert mo.mission_success(life, 20, 2) == approx(math.exp(-4) * (1 + 4 + 8))
    assert mo.renewal_reliability(life, 5, 12) == approx(math.exp(-2 * 0.25 - 0.04))
    with pytest.raises(mo.InputError, match="interval"):
        mo.renewal_reliability(life, 0, 12)
