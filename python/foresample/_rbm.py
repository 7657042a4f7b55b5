"""Restricted Boltzmann machines."""

from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._checks import floats, shaped
from ._pandas import aligned, axis_labels, is_frame, is_series, or_by_position
from ._source import Source


def rbm(weights: ArrayLike, visible_bias: ArrayLike, hidden_bias: ArrayLike) -> Source:
    """Visible units `v` and then hidden units `h`, all of 0 and 1, with the energy `-v'Wh - a'v - b'h`.

    By default a sweep draws the visible layer given the hidden one, and then the hidden layer given that.

    Args:
        weights: `W`, with a row for each visible unit and a column for each hidden one.
        visible_bias: `a`, with a number for each visible unit.
        hidden_bias: `b`, with a number for each hidden unit.

    If `weights` is a data frame, a bias that is a pandas Series is matched with its rows or columns by label.
    """
    weights, visible_bias, hidden_bias = matched(weights, visible_bias, hidden_bias)
    matrix = floats("weights", weights)
    if matrix.ndim != 2:
        raise ValueError(f"weights has the shape {matrix.shape}: it must be (visible, hidden)")
    visible, hidden = matrix.shape
    biases = shaped("visible_bias", visible_bias, (visible,)), shaped("hidden_bias", hidden_bias, (hidden,))
    return Source(_native.Source.rbm(matrix, *biases), tuple(range(visible + hidden)))


def matched(weights: Any, visible_bias: Any, hidden_bias: Any) -> tuple[Any, Any, Any]:
    """The three arrays, with each bias that is a Series put in the order of its axis of `weights`."""

    def along(axis: int, name: str, bias: Any) -> Any:
        if not is_series(bias):
            return bias
        if is_frame(weights):
            return aligned(name, bias, axis_labels("weights", weights.axes[axis]))
        units = range(len(bias))
        return aligned(name, or_by_position(name, bias, units), units)

    return weights, along(0, "visible_bias", visible_bias), along(1, "hidden_bias", hidden_bias)
