"""What `shift` found, and what it cost."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from .._convert.arrays import Floats, frozen
from .._running.plan import Progress


class Estimate(NamedTuple):
    """A Monte Carlo figure and its standard error."""

    value: float
    stderr: float


@dataclass(frozen=True)
class Report:
    """What a method found. Print it for a summary.

    Attributes:
        method: The method's short name.
        beta: The shift. For a blend, the share by which it lowers ``bᵀx`` on average.
        stderr: Its Monte Carlo standard error; infinite for a single sample.
        samples: The bootstrap samples drawn.
        converged: Whether the standard error reached `rtol`.
        predicted_reduction: The share of the plain solve's mean squared error that the bootstrap
            expects to be removed, in the method's own norm. None for a series.
        energy_reduction: The same in the energy norm, with its standard error. Negative is worse.
        l2_reduction: The same in L2.
        bounds: The theorem's lower and upper bound on `beta`, where they apply.
        orders: For a series, `beta` at each order up to its own, from the same samples.
        history: `beta` as the samples came in.
        warnings: The messages of the warnings given.
        terms: For a blend, each term's coefficient by name.
        noise_share: The share of the variance of the parameters' logarithms (of the counts
            themselves, for Poisson noise) that is noise.
        denoised: The parameters' posterior means, from the posterior or a blend that denoises.
        fallback: Why the blend fell back to ``es``; None if it did not.
        seed: Pass it as `rng` to repeat the run.
        threads: The threads that sampled.
        instruction_set: ``avx512``, ``avx2`` or ``baseline``.
        ordering: The fill-reducing ordering used.
        factor_bytes: The size of the factor's values, or of all of an approximate factor.
        steps_per_sample: Conjugate gradient steps, or solves of a series, for each probe.
        factorised_samples: Samples that were factorised, on request or because they stalled.
        seconds: The time of each phase: ``analysis``, ``factor`` and ``sampling``, which
            includes learning a prior.
        fitted_for: What the fit and the predictions are for: ``white loads``, ``second_moment``,
            ``this load`` or ``every load``.
        note: What was left as in the plain solve, and why; None if nothing was.
        noise_removed: The share of the noise's variance that denoising is expected to have removed.
        solver: ``cholesky``, ``iterative``, ``lu``, or ``preconditioner`` for AMG or your own.
    """

    method: str
    beta: float
    stderr: float
    samples: int
    converged: bool
    predicted_reduction: float | None
    energy_reduction: Estimate | None
    l2_reduction: Estimate | None
    bounds: tuple[float, float] | None
    orders: dict[int, Estimate]
    history: tuple[Progress, ...]
    warnings: tuple[str, ...]
    terms: dict[str, float]
    noise_share: float | None
    denoised: Floats | None = field(compare=False)
    fallback: str | None
    seed: int
    threads: int
    instruction_set: str
    ordering: str
    factor_bytes: int
    steps_per_sample: float
    factorised_samples: int
    seconds: dict[str, float]
    fitted_for: str = "white loads"
    note: str | None = None
    noise_removed: float | None = None
    solver: str = "cholesky"

    @classmethod
    def _from_core(cls, raw: dict[str, Any], denoised: Floats | None = None) -> "Report":
        converted: dict[str, Any] = {
            "orders": {order: Estimate(*pair) for order, pair in raw["orders"].items()},
            "terms": dict(raw["terms"]),
            "denoised": frozen(raw["denoised"]) if len(raw["denoised"]) else denoised,
            "fallback": raw["fallback"] or None,
            "note": raw["note"] or None,
            "bounds": raw["bounds"] and tuple(raw["bounds"]),
            "history": tuple(map(Progress._make, raw["history"])),
            "warnings": tuple(map(str, raw["warnings"])),
        }
        for key in ("energy_reduction", "l2_reduction"):
            converted[key] = raw[key] and Estimate(*raw[key])
        return cls(**raw | converted)

    def to_dict(self) -> dict[str, Any]:
        """Everything but `denoised`, in JSON's types. An infinite standard error becomes None."""
        return {f.name: plain(getattr(self, f.name)) for f in fields(self) if f.name != "denoised"}

    def _noise_text(self) -> str:
        slight = (self.noise_share or 0) < 0.01
        share = "under 1%" if slight else f"{self.noise_share:.0%}"
        removed = 0 if slight else self.noise_removed
        rest = f", and about {removed:.0%} of it was removed" if removed else ""
        return f"{share} of the parameters' scatter{rest}"

    def __str__(self) -> str:
        status = "converged" if self.converged else "not converged"
        rows = {
            "method": self.method,
            "beta": f"{self.beta:.4g} ± {self.stderr:.2g} (standard error)",
            "samples": f"{self.samples}, {status}",
        }
        if self.denoised is not None and not self.terms:  # nothing was shifted
            del rows["beta"]
            if not self.samples:
                del rows["samples"]
        if self.note:
            rows["note"] = self.note
        if self.fallback:
            rows["fell back"] = f"to es: {self.fallback}"
        if self.terms:
            rows["terms"] = ", ".join(f"{name} {value:.3g}" for name, value in self.terms.items())
        if self.noise_share is not None:
            rows["noise"] = self._noise_text()
        if self.bounds:
            rows["bounds"] = "{:.3g} ≤ beta ≤ {:.3g}".format(*self.bounds)
        for norm, reduction in (("energy", self.energy_reduction), ("L2", self.l2_reduction)):
            if reduction:
                change = f"{-reduction.value:+.1%} ± {reduction.stderr:.1%}"
                rows[f"{norm} error"] = f"{change} (predicted change, for {self.fitted_for})"
        rows["solver"] = self.solver
        rows["seed"] = str(self.seed)
        rows["threads"] = f"{self.threads}, {self.instruction_set}"
        rows["seconds"] = ", ".join(f"{phase} {time:.3g}" for phase, time in self.seconds.items())
        return "\n".join(f"{name:<14}{value}" for name, value in rows.items())

    def __repr__(self) -> str:
        beta = f"{self.beta:.4g} ± {self.stderr:.2g}"
        return f"<Report: {self.method}, beta {beta}, {self.samples} samples>"


def plain(value: Any) -> Any:
    """`value` in JSON's types."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
