from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._convert.arrays import CoreSparse, Floats

Sums: TypeAlias = tuple[int, list[float], list[float], Floats, Floats]

Place: TypeAlias = int | tuple[int, int]  # a grounded node, or a side as (axis, high)
Boundary: TypeAlias = list[tuple[Place, list[float]]]
Remote: TypeAlias = Callable[[int, int, int], list[Sums]]

class Traits:
    def __init__(
        self,
        unbiased: bool,
        positive: bool,
        identical: bool,
        silent: bool,
        heavy_inverse: bool,
        smallest: float,
        largest: float,
        /,
    ) -> None: ...

class Operator: ...
class Noise: ...

class Method:
    @property
    def name(self) -> str: ...

class Model:
    @property
    def size(self) -> int: ...
    @property
    def parameters(self) -> Floats: ...
    def matrix(self) -> CoreSparse: ...
    def with_parameters(self, parameters: Floats, /) -> Model: ...
    def draw(self, seed: int, /) -> Model: ...

class Options:
    def __init__(
        self,
        samples: int,
        rtol: float,
        max_samples: int,
        probes: int,
        seed: int,
        threads: int,
        max_memory: float,
        progress: Callable[[int, float, float], bool] | None,
        /,
    ) -> None: ...
    def set_solver(self, kind: int, /) -> None: ...
    def set_white(self) -> None: ...
    def set_moment_factor(self, factor: Operator, /) -> None: ...
    def set_moment_sampler(self, size: int, sampler: Callable[[int], Floats], /) -> None: ...
    def set_preconditioner(self, make: Callable[[CoreSparse], Operator], /) -> None: ...
    def set_ordering(
        self,
        ordering: int,
        permutation: NDArray[np.int32],
        partitioner: Callable[[NDArray[np.int64], NDArray[np.int32]], NDArray[np.int32]] | None,
        /,
    ) -> None: ...

class Inverse:
    def report(self) -> dict[str, Any]: ...
    def solve(self, b: Floats, transposed: bool, /) -> Floats: ...
    def driven(self, boundary: Boundary, /) -> Floats: ...
    def energy(self, x: Floats, /) -> float: ...

class Load:
    def __init__(self, sources: Floats, boundary: Boundary, /) -> None: ...

class Job:
    def __init__(
        self, model: Model, method: Method, options: Options, load: Load | None, /
    ) -> None: ...
    def run(self, remote: Remote | None = None) -> tuple[Inverse, list[float]]: ...
    def blocks(self, stage: int, first: int, last: int, /) -> list[Sums]: ...
    def restore(self, findings: list[float], /) -> Inverse: ...

class Estimation:
    def __init__(
        self,
        model: Model,
        load: Load,
        quantities: list[tuple[int, Any]],
        method: Method | None,
        level: float,
        intervals: bool,
        rtol: float,
        options: Options,
        /,
    ) -> None: ...
    def run(self, remote: Remote | None = None) -> dict[str, Any]: ...
    def blocks(self, stage: int, first: int, last: int, /) -> list[Sums]: ...

def allowed_threads(wanted: int, /) -> int: ...
def unpin_thread() -> None: ...
def use_dgemm(address: int, /) -> None: ...
def default_threads() -> int: ...
def force_instruction_set(name: str, /) -> bool: ...
def sparse_operator(matrix: CoreSparse, /) -> Operator: ...
def dense_operator(matrix: Floats, /) -> Operator: ...
def two_point(std: Floats, /) -> Noise: ...
def gamma(std: Floats, /) -> Noise: ...
def log_normal(std: Floats, /) -> Noise: ...
def uniform(std: Floats, /) -> Noise: ...
def bernoulli(keep: Floats, /) -> Noise: ...
def log_normal_within(factor: Floats, level: float, /) -> Noise: ...
def power(law: Noise, exponent: float, /) -> Noise: ...
def correlated_log_normal(std: float, length: float, /) -> Noise: ...
def from_repeats(measurements: Floats, pooled: bool, /) -> tuple[Floats, Floats, float]: ...
def add_possible(
    states: int, transitions: NDArray[np.int32], ground: NDArray[np.int32], counts: Floats, /
) -> tuple[NDArray[np.int32], Floats]: ...
def possible_edges(
    nodes: int, edges: NDArray[np.int32], counts: Floats, /
) -> NDArray[np.int32]: ...
def poisson(unit: float, /) -> Noise: ...
def resample(size: int, /) -> Noise: ...
def callback_noise(
    draw: Callable[[Floats, int], Floats],
    traits: Traits,
    table: Callable[[], tuple[Floats, Floats]] | None,
    /,
) -> Noise: ...
def compiled_noise(capsule: object, settings: Floats, traits: Traits, /) -> Noise: ...
def gram_model(
    rows: CoreSparse | Floats,
    group: NDArray[np.int32],
    known: CoreSparse | None,
    weights: Floats,
    noise: Noise,
    /,
) -> Model: ...
def element_model(
    nodes: int,
    dofs: NDArray[np.int32],
    matrices: Floats,
    group: NDArray[np.int32],
    ground: NDArray[np.int32],
    known: CoreSparse | None,
    coefficients: Floats,
    noise: Noise,
    /,
) -> Model: ...
def markov_model(
    states: int,
    transitions: NDArray[np.int32],
    discount: float,
    ground: NDArray[np.int32],
    counts: Floats,
    /,
) -> Model: ...
def custom_model(
    size: int,
    assemble: Callable[[Floats], CoreSparse],
    linear: bool,
    symmetric: bool,
    parameters: Floats,
    noise: Noise,
    /,
) -> Model: ...
def graph_model(
    nodes: int,
    edges: NDArray[np.int32],
    ground: NDArray[np.int32],
    decay: Floats,
    floating: bool,
    weights: Floats,
    noise: Noise,
    /,
) -> Model: ...
def grid_model(
    shape: Sequence[int],
    spacing: Sequence[float],
    no_flow: Sequence[tuple[bool, bool]],
    decay: Floats,
    cells: bool,
    floating: bool,
    weights: Floats,
    noise: Noise,
    active: NDArray[np.uint8],
    diagonals: bool,
    /,
) -> Model: ...
def projection(direction: Floats, /) -> Operator: ...
def callback_operator(
    rows: int, columns: int, apply: Callable[[Floats], Floats], /
) -> Operator: ...
def parse_method(name: str, /) -> Method: ...
def general_shift(
    b: Operator | None, c: Operator | None, d: Operator | None, factorise: bool, /
) -> Method: ...
def series_shift(
    window: int,
    order: int,
    alpha: float,
    c: Operator | None,
    numerator: Sequence[float],
    denominator: Sequence[float],
    /,
) -> Method: ...
def energy_shift(c: Operator | None, factorise: bool, /) -> Method: ...
def scan_numbers(
    lines: list[str], delimiter: str, width: int, columns: Sequence[int], mark: str, /
) -> Floats | None: ...
def scan_integers(
    lines: list[str], delimiter: str, width: int, columns: Sequence[int], /
) -> NDArray[np.int64] | None: ...
def scan_distinct(
    lines: list[str], delimiter: str, width: int, columns: Sequence[int], /
) -> tuple[list[str], NDArray[np.int64]] | None: ...
def survey_lines(lines: list[str], /) -> tuple[int, list[int]]: ...
