"""Any function from parameters to a matrix: the paper's general setting."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._convert.arrays import CoreSparse, Floats, as_floats, as_sparse, to_core
from .._errors import InputError
from ..noise._law import Layout, Noise
from .base import Model


class CustomModel(Model):
    """A matrix that your own function assembles, once for each bootstrap sample.

    Args:
        parameters: The observed parameters, in any shape.
        assemble: From an array of that shape to a symmetric positive definite matrix, dense or
            sparse. Its pattern may change from call to call.
        noise: The parameters' noise law.
        linear: Set it if the matrix is linear in the parameters, up to a constant. With unbiased
            noise, fewer samples are then needed.
        symmetric: False allows any regular matrix, for the methods that need no symmetry.
    """

    def __init__(
        self,
        parameters: ArrayLike,
        assemble: Callable[[Floats], Any],
        *,
        noise: Noise,
        linear: bool = False,
        symmetric: bool = True,
    ) -> None:
        values = as_floats(parameters, "parameters")
        if not callable(assemble) or values.size == 0:
            raise InputError("assemble must be a function, and parameters must not be empty")
        self._assemble, self._linear, self._symmetric = assemble, bool(linear), bool(symmetric)
        self._size = as_sparse(assemble(values.copy()), "the result of assemble").shape[0]
        self._start(values.ravel(), noise, Layout(values.size, (values.shape,)))
        self.matrix()  # checks that it is square and symmetric

    def _build(self, parameters: Floats, noise: _core.Noise) -> _core.Model:
        assemble, shape = self._assemble, self._layout.shape  # the core must not refer back to self

        def call(values: Floats) -> CoreSparse:
            return to_core(as_sparse(assemble(values.reshape(shape)), "the result of assemble"))

        return _core.custom_model(
            self._size, call, self._linear, self._symmetric, parameters, noise
        )

    @property
    def _calls_user(self) -> bool:
        return True
