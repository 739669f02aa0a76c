"""The table that `evaluate` returns."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, astuple, dataclass, fields

from .._output import tables
from .report import plain


@dataclass(frozen=True)
class Score:
    """One method's result. Errors are relative mean squared errors, as fractions.

    Attributes:
        l2_error: ``E‖x − x*‖² / E‖x*‖²``.
        l2_stderr: Its standard error.
        energy_error: The same in the energy norm of the true matrix. Without symmetry there is
            none, and this is the residual ``E‖A (x − x*)‖² / E‖b‖²``.
        energy_stderr: Its standard error.
        beta: The mean shift.
        samples: The mean number of bootstrap samples.
    """

    l2_error: float
    l2_stderr: float
    energy_error: float
    energy_stderr: float
    beta: float
    samples: float


def percent(value: float, stderr: float) -> str:
    """In percent with two standard errors, to the digits that those justify."""
    spread = 200 * stderr
    digits = min(4, max(0, 1 - math.floor(math.log10(spread)))) if 0 < spread < math.inf else 2
    return f"{100 * value:.{digits}f} ± {spread:.{digits}f}"


class Evaluation(Mapping[str, Score]):
    """A `Score` for each method's name. It prints as a table, and shows as HTML in Jupyter.

    Attributes:
        trials: The number of observations.
        seed: Pass it as `rng` to repeat the run.
        norm: What the scores' `energy_error` measures: ``energy`` or ``residual``.
    """

    def __init__(
        self, scores: Mapping[str, Score], trials: int, seed: int, norm: str = "energy"
    ) -> None:
        self._scores, self.trials, self.seed, self.norm = dict(scores), trials, seed, norm

    def __getitem__(self, name: str) -> Score:
        return self._scores[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._scores)

    def __len__(self) -> int:
        return len(self._scores)

    def _rows(self) -> tables.Rows:
        return [["method", "L2 error % ± 2σ", f"{self.norm} error % ± 2σ", "mean beta"]] + [
            [
                name,
                percent(score.l2_error, score.l2_stderr),
                percent(score.energy_error, score.energy_stderr),
                f"{score.beta:.3g}",
            ]
            for name, score in self.items()
        ]

    def __repr__(self) -> str:
        return f"{tables.to_text(self._rows())}\n({self.trials} trials, seed {self.seed})"

    def to_markdown(self) -> str:
        """The printed table as Markdown."""
        return tables.to_markdown(self._rows())

    def to_latex(self) -> str:
        """The printed table as a LaTeX ``tabular``."""
        return tables.to_latex(self._rows())

    def to_html(self) -> str:
        """The printed table as HTML."""
        return tables.to_html(self._rows())

    _repr_html_ = to_html

    def to_csv(self) -> str:
        """Every field of every score, at full precision."""
        header = ["method", *(field.name for field in fields(Score))]
        return tables.to_csv([header, *([name, *astuple(s)] for name, s in self.items())])

    def to_json(self) -> str:
        """Every field of every score, with the trials and the seed."""
        scores = {name: asdict(score) for name, score in self.items()}
        return json.dumps(
            plain({"trials": self.trials, "seed": self.seed, "norm": self.norm, "methods": scores}),
            indent=2,
        )
