"""Measuring again where `influence` says. Run it as a script for the figures in the manual."""

import numpy as np
import opshift
import pytest
from opshift import GridModel, noise, quantities
from scipy.ndimage import gaussian_filter
from scipy.stats import wilcoxon

SIDE, FIELDS, FIRST, SECOND = 24, 100, 0.4, 0.05
WELL = np.zeros((SIDE, SIDE))
WELL[8, 14] = 1
HEAD = quantities.Value((8, 14))
FLOW = quantities.Flow((0, "high"))
QUESTIONS = {"flow": (FLOW, None, {(0, "low"): 1.0}), "head": (HEAD, WELL, None)}


def rock(field, std):
    return GridModel.from_cells(field, noise=noise.LogNormal(std), no_flow=[1])


def errors(seed, ways, quantity, b, boundary):
    """Relative, after each of these ways to choose a tenth of the cells and measure them again."""
    rng = np.random.default_rng(seed)
    smooth = gaussian_filter(rng.normal(size=WELL.shape), 1.5)
    truth = np.exp(1.5 * smooth / smooth.std())
    first, second = (
        rock(truth, std).draw(rng).parameters.reshape(truth.shape) for std in (FIRST, SECOND)
    )

    def estimate(model, **options):
        return opshift.estimate(
            model, b, boundary=boundary, quantities={"q": quantity}, rng=0, threads=1, **options
        )

    model = rock(first, FIRST)
    scores = {
        "none": lambda: np.zeros(truth.shape),
        "random": lambda: rng.random(truth.shape),
        "std": lambda: estimate(model, samples=16).std,
        "influence": lambda: opshift.influence(model, quantity, b, boundary=boundary, threads=1),
    }
    found = []
    for way in ways:
        score = scores[way]()
        chosen = score > np.quantile(score, 0.9)
        again = rock(np.where(chosen, second, first), np.where(chosen, SECOND, FIRST))
        found.append(estimate(again, samples=16, quantities_only=True)["q"].value)
    return np.array(found) / estimate(rock(truth, 0), samples=0)["q"].value - 1


def compare(ways, question):
    """Each way's RMS error, and by how many standard errors the last way beats each other one."""
    squares = np.array([errors(seed, ways, *question) for seed in range(FIELDS)]) ** 2
    gains = squares[:, :-1] - squares[:, -1:]
    standard_errors = gains.std(axis=0, ddof=1) / np.sqrt(FIELDS)
    return np.sqrt(squares.mean(axis=0)), gains.mean(axis=0) / standard_errors


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_most_influential_tenth_beats_a_random_tenth(name):
    _, gains = compare(["random", "influence"], QUESTIONS[name])
    assert gains[0] > 3


def test_in_a_scan_the_most_influential_cells_are_those_worth_knowing():
    """Most of that influence lies in cells that the threshold has shut."""
    law, pores = noise.Additive(25), opshift.transfer.Steps([50], [1.0, 0.0])
    asked, gains, shut = quantities.Conductivity(0), [], []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        grey = gaussian_filter(100.0 * (gaussian_filter(rng.normal(size=(48, 48)), 2) > 0.06), 0.7)
        scan = GridModel.from_cells(grey, noise=law, transfer=pores).draw(seed)
        denoised = opshift.estimate(scan, quantities=[asked], samples=0).parameters
        denoised = denoised.reshape(grey.shape)
        shares = opshift.influence(scan, asked, rng=0)
        exact, at_random, by_influence = (
            opshift.estimate(
                scan.with_parameters(np.where(known, grey, denoised)),
                quantities={"q": asked},
                method="naive",
                samples=0,
            )["q"].plain
            for known in (True, rng.random(grey.shape) < 0.1, shares > np.quantile(shares, 0.9))
        )
        gains.append((abs(at_random - exact) - abs(by_influence - exact)) / exact)
        shut.append(shares[denoised >= 50].sum())
    assert wilcoxon(gains, alternative="greater").pvalue < 0.01 and np.mean(shut) > 0.5


if __name__ == "__main__":
    WAYS = ["none", "random", "std", "influence"]
    for name, question in QUESTIONS.items():
        rms, gains = compare(WAYS, question)
        print(f"{name}: the errors for {', '.join(WAYS)} are {rms.round(4)}")
        print(f"influence beats the others by {gains.round(1)} standard errors")
