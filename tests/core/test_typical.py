"""A typical value is only a bound where the first band holds many of the amounts."""

import numpy as np
import pytest

from tercet_core import SeededRandom, Spec
from tercet_core.estimation import estimate

pytestmark = pytest.mark.filterwarnings("error")


def typical_hours(median, count, keys=1, **settings):
    """The estimate, whether it is a bound, and the geometric mean."""
    names = [f"game {number}" for number in range(keys)]
    spec = Spec.create("c", names, epsilon=4, weight_range=(0, 12_000), **settings)
    hours = np.minimum(np.random.default_rng(1).lognormal(np.log(median), 1.8, count), 12_000)
    people = spec.population_from_arrays(np.arange(count + 1), np.zeros(count, int), hours)
    found = estimate(spec, spec.simulate(people, SeededRandom(1)))
    return found.typical, found.typical_is_bound[0], np.exp(np.log(hours).mean())


@pytest.mark.parametrize(("count", "keys"), [(20_000, 1), (3_000, 20)])
def test_a_crowded_first_band_leaves_only_the_upper_limit(count, keys):
    typical, is_bound, truth = typical_hours(6.3, count, keys, bands="log")
    assert typical.estimate[0] > 2 * truth
    assert (is_bound, typical.informative[0], typical.low[0]) == (True, False, 0)
    assert truth < typical.high[0] < 60


def test_amounts_well_above_the_first_band_keep_their_typical_value():
    typical, is_bound, truth = typical_hours(200, 20_000, bands="log")
    assert (is_bound, typical.informative[0]) == (False, True)
    assert typical.estimate[0] == pytest.approx(truth, rel=0.1)


def test_equal_bands_claim_no_geometric_mean():
    assert not typical_hours(6.3, 2_000, bands="linear")[1]
