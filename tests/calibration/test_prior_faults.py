"""Cases in which the priors were once wrong: masks, sparse graphs, small counts and lagged steps."""

import numpy as np
import opshift
import pytest
from opshift import GridModel, noise
from scipy.ndimage import gaussian_filter

LAWS = {
    "factors": noise.Gamma(0.4),
    "counts": noise.Poisson(1),
    "correlated": noise.CorrelatedLogNormal(0.5, 2),
}


def denoised(scans, law, margins, missing=None):
    """Of the scans' own cells, once masked ones lie around them. Without a law, one is learned."""
    active = np.pad(np.ones(scans[0].shape, bool), margins)
    padded = [np.ma.array(np.pad(scan, margins), mask=~active) for scan in scans]
    mean, law = (padded[0], law) if law else noise.learn(padded)
    missing = None if missing is None else np.pad(missing, margins)
    model = GridModel.from_cells(mean, noise=law, active=active, missing=missing, decay=1)
    return opshift.shift(model, "posterior").report.denoised.reshape(active.shape)[active]


def scans_of(shape, law, count):
    field = gaussian_filter(np.random.default_rng(0).standard_normal(shape), 3)
    truth = GridModel.from_cells(4 * np.exp(field / field.std()), noise=law, decay=1)
    return [truth.draw(seed).parameters.reshape(shape) for seed in range(count)]


@pytest.mark.filterwarnings("ignore::opshift.OpshiftWarning")
@pytest.mark.parametrize("repeats", [0, 1, 2], ids=["stated", "one field", "two repeats"])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("shape", "margins"),
    [
        ((30, 40), [(0, 0), (0, 7)]),
        ((150, 160), [(3, 90), (101, 2)]),
        ((9, 12, 3), [(1, 0), (0, 2), (2, 3)]),
    ],
)
def test_masked_cells_around_a_field_change_nothing(shape, margins, law, repeats):
    scans = scans_of(shape, LAWS[law], max(repeats, 1))
    stated = None if repeats else LAWS[law]
    gaps = np.random.default_rng(1).random(shape) < 0.02
    for missing in [None] if law == "counts" else [None, gaps]:
        alone, padded = (denoised(scans, stated, m, missing) for m in (0, margins))
        np.testing.assert_allclose(padded, alone, rtol=1e-9)
