"""Which measurements a quantity's uncertainty comes from."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import Floats, Rng, as_seed
from .._errors import invalid, warn
from .._models import Model
from .._models.box import _BoxModel
from .._models.load import Load
from .._options.solver import SolverFactory
from .._running.plan import Plan
from ..quantities import Of, Quantity


def influence(
    model: Model,
    quantity: Quantity,
    b: ArrayLike | None = None,
    *,
    boundary: Any = None,
    rng: Rng = None,
    threads: int | None = None,
    ordering: str | ArrayLike = "auto",
    max_memory: float | None = None,
    solver: str | SolverFactory = "auto",
) -> Any:
    """Each parameter's share of a quantity's variance. Measure those with the largest again.

    A share is the squared derivative at the denoised coefficients, times the variance that is left
    in that coefficient. Correlations between the errors, and a transfer's `error`, are left out.
    The options that are not listed here are those of `estimate`.

    Args:
        model: The observation: any but a `CustomModel` or a reversible chain.
        quantity: One from `opshift.quantities`, other than `Of`.
        b: One right-hand side. A quantity with a load of its own needs none.
        rng: It matters only where the coefficients' variances must be found by drawing them: for a
            scan, under a transfer, and where the posterior does not apply.

    Returns:
        Shares that add up to 1. For a grid or solid of cells they have its shape and labels, with 0
        at inactive cells. Otherwise they are flat, in the order of ``model.parameters``.
    """
    plan = Plan(model, "naive", ordering=ordering, max_memory=max_memory, solver=solver)
    shares, _ = shares_and_derivatives(model, quantity, b, boundary, plan, rng, threads)
    shares = shares.reshape(model._layout.shape)
    frame = model._grid.frame if isinstance(model, _BoxModel) else None
    return frame.around(shares) if frame else shares


def shares_and_derivatives(
    model: Model, quantity: Any, b: Any, boundary: Any, plan: Plan, rng: Rng, threads: int | None
) -> tuple[Floats, Floats]:
    """Both are flat."""
    if not isinstance(quantity, Quantity) or isinstance(quantity, Of):
        raise invalid(
            "quantity",
            f"is {quantity!r:.60}; influence needs its derivatives, so it must be one Flow, Value, "
            "Linear, Resistance, Conductivity, Tortuosity, Modulus or Eigenvalues(1)",
        )
    load = Load(model, b, boundary)
    if load.columns.shape[1] != 1:
        raise invalid("b", f"has shape {load.shape}; influence takes one right-hand side")
    asked = quantity._native(model, load, "quantity")
    options = plan.options(as_seed(rng), plan.threads(threads), lambda *_: True)
    shares, derivatives, warnings = model._labelled(
        lambda: _core.influence(model._native, asked, load.native(), options)
    )
    warn(map(model._with_labels, warnings))
    return shares, derivatives
