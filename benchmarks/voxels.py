"""The time and memory that a scan's tortuosity takes, beside one plain solve by the peers.

python benchmarks/voxels.py [--largest SIDE]

Each row runs in a fresh process, on the pores of the electrode: a corner of 128³ voxels, the whole
256³, and 512³ made by mirroring it. Our times include learning the noise and building the model.
PyAMG gets the assembled matrix of the connected pores, and stops at a residual of 1e-6. PoreSpy's
`tortuosity_fd` runs if it and OpenPNM are installed. It needs OPSHIFT_DATA.
"""

import argparse
import importlib.util
import re
import time
from functools import partial

import numpy as np
import opshift
import pyamg
import tifffile
import truths
from opshift import GridModel, noise
from opshift._output.tables import to_markdown
from opshift.quantities import Tortuosity
from opshift.transfer import Steps
from peer import peak_bytes
from scipy import ndimage
from solids import Measured, fresh

PORE, SOLID, NOISE = 90, 160, 20  # grey values
RUN = {"quantities": {"tau": Tortuosity(0)}, "quantities_only": True, "rng": 0}


def pores(side: int) -> np.ndarray:
    whole = tifffile.imread(truths.DATA / "scans/electrode.tiff") == 0
    return np.pad(whole, (0, max(0, side - 256)), "symmetric")[:side, :side, :side].copy()


def _estimated(model: GridModel, start: float) -> Measured:
    """With the memory that opshift predicts, on top of what the process holds by then."""
    found = opshift.estimate(model, **RUN)
    seconds, peak = time.perf_counter() - start, peak_bytes()
    words = str(found["tau"]) if found.report.samples else f"{found['tau'].value:.5f}"
    del found
    with open("/proc/self/statm") as pages:
        held = 4096 * int(pages.read().split()[1])
    try:
        opshift.estimate(model, **RUN, max_memory=1)
    except opshift.MemoryLimitError as error:
        number, unit = re.findall(r"([\d.]+) ([kMG])B", str(error))[0]
        predicted = held + float(number) * 1e3 ** (1 + "kMG".index(unit))
        words += f"; predicted memory {predicted / peak:.2f} of the peak"
    return seconds, words


def plain(side: int) -> Measured:
    labels, start = pores(side), time.perf_counter()
    return _estimated(GridModel.from_cells(labels, noise=noise.Additive(0)), start)


def with_interval(side: int) -> Measured:
    """From two scans of 8 bits."""
    rng, grey = np.random.default_rng(0), np.where(pores(side), np.uint8(PORE), np.uint8(SOLID))
    scans = [
        np.array([rng.normal(one, NOISE).round().astype(np.uint8) for one in grey]) for _ in "12"
    ]
    start, threshold = time.perf_counter(), Steps([(PORE + SOLID) / 2], [1, 0])
    mean, law = noise.learn(scans)
    model = GridModel.from_cells(mean, noise=law, transfer=threshold)
    del mean
    return _estimated(model, start)


def by_pyamg(kind: str, side: int) -> Measured:
    every = pores(side)
    parts, _ = ndimage.label(every)
    joined = np.isin(parts, np.intersect1d(parts[0], parts[-1])) & every
    model = GridModel.from_cells(joined, active=joined, no_flow=[1, 2], noise=noise.Gamma(0))
    matrix, b = model.matrix(), np.zeros(every.shape)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    b[0] = 2
    b, start = b[joined], time.perf_counter()
    x = getattr(pyamg, f"{kind}_solver")(matrix).solve(b, tol=1e-6, maxiter=1000, accel="cg")
    return time.perf_counter() - start, f"{every.mean() * side / (b @ (1 - x)):.5f}"


def by_porespy(side: int) -> Measured:
    import porespy

    every, start = pores(side), time.perf_counter()
    found = porespy.simulations.tortuosity_fd(every, axis=0)
    return time.perf_counter() - start, f"{found.tortuosity:.5f}, by its own definition"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=512, help="leaves out larger sides")
    largest = parser.parse_args().largest
    peers = {f"PyAMG, {k}": partial(by_pyamg, k) for k in ("ruge_stuben", "smoothed_aggregation")}
    if all(map(importlib.util.find_spec, ["porespy", "openpnm"])):
        peers["PoreSpy"] = by_porespy
    found = {(name, 128): fresh(work, 128) for name, work in peers.items()}
    peer = min(seconds for seconds, _, _ in found.values())
    for name, work, sides in (
        ("plain solve", plain, (128, 256, 512)),
        ("two noisy scans, with an interval", with_interval, (128, 256)),
    ):
        found |= {(name, side): fresh(work, side) for side in sides if side <= largest}
    rows = [["Run", "Side", "Time", "Over the fastest peer's", "Peak memory", "Tortuosity"]]
    for (name, side), (seconds, words, peak) in found.items():
        ratio = f"{seconds / peer:.2f}×" * (side == 128)
        rows.append([name, str(side), f"{seconds:.1f} s", ratio, f"{peak / 1e9:.2f} GB", words])
    print(to_markdown(rows))


if __name__ == "__main__":
    main()
