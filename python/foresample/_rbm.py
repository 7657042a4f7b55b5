"""Restricted Boltzmann machines."""

from numpy.typing import ArrayLike

from . import _native
from ._checks import floats, shaped
from ._source import Source


def rbm(weights: ArrayLike, visible_bias: ArrayLike, hidden_bias: ArrayLike) -> Source:
    """Visible units `v` and then hidden units `h`, all of 0 and 1, with the energy `-v'Wh - a'v - b'h`.

    By default a sweep draws the visible layer given the hidden one, and then the hidden layer given that.

    Args:
        weights: `W`, with a row for each visible unit and a column for each hidden one.
        visible_bias: `a`, with a number for each visible unit.
        hidden_bias: `b`, with a number for each hidden unit.
    """
    matrix = floats("weights", weights)
    if matrix.ndim != 2:
        raise ValueError(f"weights has the shape {matrix.shape}: it must be (visible, hidden)")
    visible, hidden = matrix.shape
    biases = shaped("visible_bias", visible_bias, (visible,)), shaped("hidden_bias", hidden_bias, (hidden,))
    return Source(_native.Source.rbm(matrix, *biases), tuple(range(visible + hidden)))
