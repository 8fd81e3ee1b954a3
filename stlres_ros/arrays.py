"""Names for the array types, and one helper that every layer needs."""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = "np.ndarray[Any, np.dtype[np.float64]]"
Indices: TypeAlias = "np.ndarray[Any, np.dtype[np.intp]]"
Mask: TypeAlias = "np.ndarray[Any, np.dtype[np.bool_]]"


def running_total(terms: Array) -> Array:
    """The sums of the first k terms along the first axis, for k = 0..N."""
    totals = np.zeros((len(terms) + 1, *terms.shape[1:]))
    terms.cumsum(axis=0, out=totals[1:])
    return totals
