"""The `solver` option: one of the core's solvers, or a preconditioner."""

import functools
import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._convert.arrays import CoreSparse, Floats, Sparse, from_core
from .._convert.linear import checked_result
from .._errors import InputError, missing_extra

SolverFactory = Callable[[Sparse], Any]
_KINDS = ("auto", "cholesky", "iterative")  # in the core's order


def _multigrid(matrix: Sparse, motions: Floats | None = None) -> Any:
    """One V-cycle. Neither set-up draws random numbers, so workers build equal hierarchies."""
    import pyamg

    scale = matrix.diagonal().max()  # PyAMG has absolute thresholds
    scaled = matrix / scale
    if motions is not None and (len(motions) != matrix.shape[0] or motions.shape[1] == 1):
        motions = None  # another model's, or the constant that PyAMG assumes
    if (
        motions is None
        and np.count_nonzero(matrix.data > 0) == matrix.shape[0]
        and np.diff(matrix.indptr).max() <= 32
    ):
        hierarchy = pyamg.ruge_stuben_solver(scaled, max_coarse=200, coarse_solver="splu")
    else:
        smooth = ("jacobi", {"weighting": "local"})
        hierarchy = pyamg.smoothed_aggregation_solver(
            scaled, B=motions, smooth=smooth, max_coarse=200, coarse_solver="splu"
        )
    cycle = hierarchy.aspreconditioner()
    return lambda b: cycle @ b / scale


def solver_kind(solver: Any) -> int:
    return _KINDS.index(solver) if isinstance(solver, str) and solver in _KINDS else 0


def as_solver(solver: Any, model: _core.Model) -> SolverFactory | None:
    """None for one of the core's."""
    if isinstance(solver, str) and solver == "amg":
        if importlib.util.find_spec("pyamg") is None:
            raise missing_extra("the solver 'amg'", "pyamg", "amg")
        return functools.partial(_multigrid, motions=_core.rigid_motions(model))
    if solver is None or (isinstance(solver, str) and solver in _KINDS):
        return None
    if not callable(solver) or hasattr(solver, "matvec"):
        raise InputError(
            f"solver is {solver!r:.60}; it must be {', '.join(_KINDS)}, amg, or a function from a "
            "matrix to something that solves with it"
        )
    factory: SolverFactory = solver
    return factory


def install_solver(factory: SolverFactory, options: _core.Options) -> None:
    def make(matrix: CoreSparse) -> _core.Operator:
        size, made = matrix[0], factory(from_core(matrix))
        solve = getattr(made, "solve", made)
        if not callable(solve):
            raise InputError(
                f"solver returned {made!r:.60}; it must return a function, a LinearOperator, or "
                "an object with a solve method"
            )

        def apply(block: Floats) -> Floats:
            columns = block.T.copy()
            for column in columns:
                if column.any():  # lanes without a right-hand side cost nothing
                    column[:] = checked_result(solve(column), (size,), "solver")
            return columns.T.copy()

        return _core.callback_operator(size, size, apply)

    options.set_preconditioner(make)
