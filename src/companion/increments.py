"""Check increments and Lévy areas that a user brings."""

from typing import Any

import numpy as np
from scipy.special import chdtr, chdtrc

from .support.arrays import Array, largest
from .support.records import digests
from .support.warning import warn

_ESCAPE = "(check=False accepts them as they are)"
# A check speaks only when chance alone would set it off less than once in a million times.
_UNLIKELY = 1e-7  # the probability of a variance this far off
_STANDARD_ERRORS = 6  # of a correlation between steps; one between processes is allowed one more
_CLOSE_VARIANCE = 1.25  # within this factor a variance passes, as that of rounded increments must
# A random walk repeats a path by chance, unless the path has this many steps or sizes of step.
_LONG_PATH = 64
_MANY_SIZES = 4
_ENOUGH_AREAS = 200  # with fewer, their heavy tails could explain a wrong variance
_AREA_VARIANCE_FACTOR = 2.5  # between 1 and the 4 of the usual mistake, a missing half


def finite_array(name: str, values: Any) -> Array:
    try:
        array = np.asarray(values).astype(float, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of real numbers") from None
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name} must be finite, but entry {where} is not")
    return array


def check_increments(increments: Array, final_time: float) -> None:
    """Refuse what cannot be Wiener increments, and warn of what is probably not."""
    if increments.ndim == 2:
        _refuse_labels(increments)
    distinct = _without_repeats(increments)
    _check_variance(distinct, final_time, increments.shape)
    dW = np.atleast_3d(distinct)
    _warn_of_correlated_processes(dW.reshape(-1, dW.shape[2]))
    _warn_of_correlated_steps(dW)
    if dW.any() and not dW[:, 0].any():
        warn(
            "increments start with a column of zeros, which counts as a step; "
            "if it stands for W(0), pass increments[:, 1:]"
        )


def _refuse_labels(table: Array) -> None:
    """Refuse a table that has kept its row numbers or its header, as one read from a file may."""
    labels = {
        "column 0 of increments is the row number; pass increments[:, 1:]": table[:, 0],
        "row 0 of increments is the column number; pass increments[1:]": table[0],
    }
    for message, line in labels.items():
        if len(line) > 1 and line[0] % 1 == 0 and (np.diff(line) == 1).all():
            raise ValueError(f"{message} {_ESCAPE}")


def _without_repeats(increments: Array) -> Array:
    """The increments, or after a warning their distinct samples if one is repeated."""
    _, first = np.unique(digests(increments), return_index=True)
    repeats = np.delete(increments, first, axis=0)
    sizes = np.unique(np.abs(repeats[:1]))
    if not repeats.any() or (increments[0].size < _LONG_PATH and len(sizes) < _MANY_SIZES):
        return increments
    warn(
        f"increments repeat a path: the {len(increments)} samples hold only {len(first)} distinct, "
        "so intervals will be too narrow; seed the generator once, outside the loop over samples"
    )
    return increments[first]


def _warn_of_correlated_processes(columns: Array) -> None:
    products = columns.T @ columns
    sizes = np.sqrt(np.where(np.diag(products) > 0, np.diag(products), 1))
    correlations = np.triu(products, 1) / np.outer(sizes, sizes)
    i, j = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    if abs(correlations[i, j]) > (_STANDARD_ERRORS + 1) / np.sqrt(len(columns)):
        warn(
            f"increments of processes {i} and {j} have correlation {correlations[i, j]:.2f}, but "
            "the schemes take them as independent; put the correlation into the noises instead"
        )


def _warn_of_correlated_steps(dW: Array) -> None:
    """Look for correlation between neighbouring steps, then sums of two, of four, and so on."""
    while dW.shape[1] > 1:
        products = dW[:, :-1] * dW[:, 1:]
        # This standard error is sound however few the increments are.
        standard_error = np.linalg.norm(products, axis=(0, 1))
        if np.any(np.abs(products.sum(axis=(0, 1))) > _STANDARD_ERRORS * standard_error):
            warn(
                "increments are correlated in time, so they are not those of a Wiener process; "
                "draw each independently, with mean zero and no filter"
            )
            return
        dW = dW[:, :-1:2] + dW[:, 1::2]


def _fits(values: Array, variance: float) -> bool:
    """Whether Gaussians of that variance could have this mean square."""
    chi_squared = float(np.vdot(values, values)) / variance
    return min(chdtr(values.size, chi_squared), chdtrc(values.size, chi_squared)) > _UNLIKELY


def _check_variance(increments: Array, final_time: float, shape: tuple[int, ...]) -> None:
    """Refuse increments whose variance is not k. ``shape`` is theirs with any repeated samples."""
    k = final_time / shape[1]
    for dW in np.moveaxis(np.atleast_3d(increments), 2, 0):
        variance = np.mean(dW**2)
        close = 1 / _CLOSE_VARIANCE < variance / k < _CLOSE_VARIANCE
        transposed = _fits(dW, final_time / shape[0])
        if variance == 0 or _fits(dW, k) or (close and not transposed):
            continue
        raise ValueError(
            f"increments of shape {shape} have variance {variance:.3g}, not k = final_time / steps "
            f"= {k:.3g}. Check final_time, and the order of the axes: (samples, steps) or "
            "(samples, steps, processes), not transposed. Pass differences of W rather than its "
            "values. Multiply standard normal numbers by sqrt(k), not by k or an eigenvalue "
            f"{_ESCAPE}"
        )


def check_areas(areas: Array, dW: Array, k: float, check_size: bool) -> None:
    """Refuse a user's areas that cannot belong to these increments."""
    count = dW.shape[2]
    if areas.shape != (*dW.shape, count):
        raise ValueError(f"areas must have shape {(*dW.shape, count)}, got {areas.shape}")
    if largest(areas + areas.mT) > 1e-6 * k:
        raise ValueError(
            "areas must be antisymmetric in their last two axes; "
            "from iterated integrals I, pass (I - I.swapaxes(-1, -2)) / 2"
        )
    if check_size and count > 1 and dW[..., 0].size >= _ENOUGH_AREAS and areas.any():
        ratio = np.mean(areas**2) * count / (count - 1) / (k**2 / 4)
        found = f"areas have {ratio:.2g} times the variance k²/4 of (I_ij - I_ji) / 2"
        remedy = f"scale them {_ESCAPE}"
        if ratio > _AREA_VARIANCE_FACTOR:
            raise ValueError(f"{found}; {remedy}")
        if ratio < 1 / _AREA_VARIANCE_FACTOR:  # a crude approximation may be meant
            warn(f"{found}, so Milstein may fall to order 1/2; {remedy}")
