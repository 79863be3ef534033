"""Filters that measured and modelled speed both pass through before they are compared.

Each looks only backwards. Under feedback a command answers earlier disturbances, so a fit is
unbiased only if what the filter leaves of them cannot be predicted from their past.
"""

from dataclasses import astuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d
from scipy.optimize import least_squares
from scipy.signal import oaconvolve

from redesign.identification._drive import STEP, Drive, Model
from redesign.identification._records import Mask
from redesign.numerics import Array

# Speeds are averaged over this many samples, and then only one in so many is needed.
AVERAGED = 5
# The commands before a stretch are unknown, and act for about this long, in s.
_SETTLING = 1.0
# Of the autoregression, in averages: a second, which is longer than a driveline remembers.
_ORDER = 10
# In m/s. Nothing is measured more finely, and whitening rounding errors would only amplify them.
_RESOLUTION = 1e-3


def detrending(past: float) -> Array:
    """Return the filter: the latest mean, less a straight line through `past` seconds before it.

    It removes the starting speed and any steady force, such as a road's slope.
    """
    ages = np.arange(1, round(past / STEP / AVERAGED) + 1)
    prediction = np.linalg.pinv(np.vander(ages, 2))[1]
    return np.asarray(np.repeat(np.append(1, -prediction), AVERAGED) / AVERAGED)


def clean_rows(usable: Mask, taps: int) -> NDArray[np.intp]:
    """Return the averages for which all that a filter of this length looks back on is usable."""
    reach = taps + round(_SETTLING / STEP)
    clean = minimum_filter1d(usable, reach, mode="constant", origin=(reach - 1) // 2)
    return np.flatnonzero(clean)[::AVERAGED]


def whitening(drive: Drive, usable: Mask, kernel: Array, start: Model) -> Array:
    """Extend a filter by an autoregression of the error, fitted together with the car."""
    rows = clean_rows(usable, len(kernel) + _ORDER * AVERAGED)
    if len(rows) <= _ORDER:
        return kernel
    ages = rows[:, None] - AVERAGED * np.arange(_ORDER + 1)
    floor = len(rows) * _RESOLUTION**2 * np.eye(_ORDER)

    def regress(values: Array) -> tuple[Array, Array]:
        errors = oaconvolve(drive.speed - drive.response(Model(*values)), kernel)[ages]
        products = errors.T @ errors
        taps = np.append(1, -np.linalg.solve(products[1:, 1:] + floor, products[1:, 0]))
        return errors @ taps, taps

    def innovations(values: Array) -> Array:
        return regress(values)[0]

    found = least_squares(innovations, np.array(astuple(start)), bounds=drive.bounds, ftol=1e-5)
    spaced = np.zeros(_ORDER * AVERAGED + 1)
    spaced[::AVERAGED] = regress(found.x)[1]
    return np.convolve(kernel, spaced)


def interpolation(step: float) -> Array:
    """Return the smoothing that joining a slow signal's samples causes; it would hide some lag."""
    reach = int(step / STEP)
    triangle = np.maximum(1 - np.abs(np.arange(-reach, reach + 1)) * STEP / step, 0)
    return np.asarray(triangle / triangle.sum())
