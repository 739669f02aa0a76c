"""The time and memory that a bone's modulus takes, beside one plain solve by PyAMG.

python benchmarks/solids.py [--side N]

Each row runs in a fresh process. PyAMG uses smoothed aggregation with the six rigid motions, and
conjugate gradients to a residual of 1e-6. Its matrix is assembled beforehand, in another process,
and it is not charged for that. Our times include building the model. It needs OPSHIFT_DATA.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import opshift
import pyamg
import scipy.sparse as sp
import truths
from opshift import SolidModel, noise
from opshift._output.tables import to_markdown
from opshift.quantities import Modulus
from opshift.transfer import Steps
from peer import peak_bytes

YOUNG, VOXEL = 18_000.0, 0.039  # in MPa and mm
NOISE = 0.25  # of the noisy scan, where bone is 1 and marrow 0
STRAIN = 0.01
ASKED = {"modulus": Modulus(0)}
Measured = tuple[float, str]  # the seconds, and the modulus


def bone(side: int) -> np.ndarray:
    return np.load(truths.DATA / "scans/bone_segmented.npz")["bone"][:side, :side, :side]


def plain(side: int) -> Measured:
    moduli, start = YOUNG * bone(side), time.perf_counter()
    model = SolidModel.from_cells(moduli, noise=noise.Gamma(0), spacing=VOXEL)
    found = opshift.estimate(model, quantities=ASKED, samples=0)["modulus"]
    return time.perf_counter() - start, f"{found.value:.2f}"


def with_interval(side: int) -> Measured:
    grey, start = np.random.default_rng(0).normal(bone(side), NOISE), time.perf_counter()
    model = SolidModel.from_cells(
        grey, noise=noise.Additive(NOISE), transfer=Steps([0.5], [0, YOUNG]), spacing=VOXEL
    )
    found = opshift.estimate(model, quantities=ASKED, quantities_only=True, rng=0)["modulus"]
    return time.perf_counter() - start, str(found)


def assemble(side: int, folder: Path) -> Measured:
    """Saves the system on the free unknowns, with what turns its solution into the modulus."""
    start, moduli = time.perf_counter(), YOUNG * bone(side)
    # A solid that is only clamped keeps the same cells, and has the pushed side's rows too.
    model = SolidModel.from_cells(moduli, noise=noise.Gamma(0), spacing=VOXEL, ground=(0, "low"))
    matrix = model.matrix()
    *node, axis = np.unravel_index(np.arange(model.size), (*np.add(moduli.shape, 1), 3))
    used = (matrix.diagonal() > 0) & (node[0] > 0)
    matrix, node, axis = matrix[used][:, used], np.array(node)[:, used], axis[used]
    pushed = (node[0] == side) & (axis == 0)
    moved = -STRAIN * side * VOXEL * pushed
    forces, free = -(matrix @ moved), sp.diags_array(1.0 * ~pushed)
    # The pushed entries keep their diagonal, so that every node has a whole block.
    matrix = free @ matrix @ free + sp.diags_array(matrix.diagonal() * pushed)
    motions = np.zeros((len(axis), 6))
    for a in range(3):
        b, c = (a + 1) % 3, (a + 2) % 3
        motions[:, a], motions[:, 3 + a] = axis == a, (axis == b) * node[c] - (axis == c) * node[b]
    sp.save_npz(folder / "matrix.npz", matrix.tobsr((3, 3)), compressed=False)
    np.savez(folder / "rest.npz", b=forces * ~pushed, motions=motions, energy=-forces @ moved)
    return time.perf_counter() - start, ""


def by_pyamg(side: int, folder: Path) -> Measured:
    matrix, rest = sp.load_npz(folder / "matrix.npz"), dict(np.load(folder / "rest.npz"))
    start = time.perf_counter()
    solver = pyamg.smoothed_aggregation_solver(matrix, B=rest["motions"])
    x, failed = solver.solve(rest["b"], tol=1e-6, maxiter=1000, accel="cg", return_info=True)
    seconds = time.perf_counter() - start
    if failed:
        raise RuntimeError("PyAMG did not converge")
    energy = rest["energy"] - rest["b"] @ x
    return seconds, f"{energy / (STRAIN**2 * (side * VOXEL) ** 3):.2f}"


def _measured(work: Callable[..., Measured], *arguments: Any) -> tuple[float, str, int]:
    warnings.simplefilter("ignore", opshift.DroppedDataWarning)
    return *work(*arguments), peak_bytes()


def fresh(work: Callable[..., Measured], *arguments: Any) -> tuple[float, str, int]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=100, help="of the corner to use, up to 100")
    side = len(bone(parser.parse_args().side))
    with tempfile.TemporaryDirectory() as folder:
        fresh(assemble, side, Path(folder))
        found = {"PyAMG, one solve": fresh(by_pyamg, side, Path(folder))}
    found["plain solve"] = fresh(plain, side)
    found["noisy scan, with an interval"] = fresh(with_interval, side)
    peer = found["PyAMG, one solve"][0]
    rows = [
        [name, f"{seconds:.1f} s", f"{seconds / peer:.2f}×", f"{peak / 1e9:.2f} GB", modulus]
        for name, (seconds, modulus, peak) in found.items()
    ]
    print(to_markdown([["Run", "Time", "Over PyAMG's", "Peak memory", "Modulus, MPa"], *rows]))


if __name__ == "__main__":
    main()
