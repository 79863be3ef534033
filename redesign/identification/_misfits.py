"""Finding the stretches in which a car does not do what it is told, or a sensor jumps."""

import itertools

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.optimize import least_squares
from scipy.stats import norm

from redesign.identification._drive import (
    Drive,
    Model,
    odd_samples,
)
from redesign.identification._records import OWN, Mask, Misfit, runs_of
from redesign.numerics import Array

# Whatever is flagged leaves the bounds, so only a gross error is: beyond this many standard
# deviations, and beyond what a road's slope or a gear change explains, in m/s².
_DEVIATIONS, _MIN_MISFIT = 6.0, 0.75
# A misfit reaches as far as the error stays above this share of the limit, and this much further,
# in s, which covers the window of a slope. Misfits that are closer than `_JOINED` become one.
_FRINGE, _MARGIN, _JOINED = 0.5, 1.0, 3.0
# In the rough fit, an error well beyond this, in m/s², counts no more than any other.
_ORDINARY = 0.3
# It needs only every so many samples, since a slope over a second changes slowly.
_THINNING = 10


def rough_model(drive: Drive) -> tuple[Model, Array]:
    """Fit the part of the drive that one model explains, and return it with its error."""
    rows = np.flatnonzero(drive.moving)[::_THINNING]

    def errors(values: Array) -> Array:
        *model, offset = values
        # The last entry settles a gain that the drive never uses.
        tie = _ORDINARY * (model[2] - model[3])
        return np.append(drive.error(Model(*model))[rows] - offset, tie)

    def loss(values: Array) -> float:
        return float(np.arctan((errors(values) / _ORDINARY) ** 2).sum())

    starts = itertools.product((0.1, 0.5), (0.6, 1.0, 1.6))
    start = min((np.array([time, time, gain, gain, 0]) for time, gain in starts), key=loss)
    bounds = [*drive.bounds[0], -_MIN_MISFIT], [*drive.bounds[1], _MIN_MISFIT]
    found = least_squares(errors, start, bounds=bounds, loss="arctan", f_scale=_ORDINARY, ftol=1e-3)
    *values, offset = found.x.tolist()
    model = Model(*values)
    return model, drive.error(model) - offset


def car_misfits(drive: Drive, error: Array) -> list[Misfit]:
    moving = drive.moving
    limit = gross_limit(error[moving], _MIN_MISFIT)
    driver = "a driver, or a limit of engine or brakes"
    cause = driver if drive.subject == OWN else "a driver, lost messages, or another target"
    return [
        Misfit(
            log,
            drive.subject,
            float(drive.time[rows][span][0]),
            float(drive.time[rows][span][-1]),
            float(np.abs(error[rows][span]).max()),
            "m/s²",
            cause if moving[rows][span].mean() > 0.5 else "standing still",
        )
        for log, rows in drive.parts
        for span in gross_spans(error[rows], limit)
    ]


def gross_limit(errors: Array, least: float) -> float:
    """Judge the spread by the smaller half of the errors, which the misfits hardly change."""
    spread = np.median(np.abs(errors)) / norm.ppf(0.75) if len(errors) else 0.0
    return max(_DEVIATIONS * float(spread), least)


def gross_spans(error: Array, limit: float) -> list[slice]:
    """Return where an error on the even clock passes the limit, with its surroundings."""
    size, flagged = np.abs(error), np.zeros(len(error), dtype=bool)
    for span in runs_of(size > _FRINGE * limit):
        flagged[span] = size[span].max() > limit
    return runs_of(_widened(flagged))


def _widened(flagged: Mask) -> Mask:
    grown = maximum_filter1d(flagged, odd_samples(2 * _MARGIN + _JOINED))
    return np.asarray(minimum_filter1d(grown, odd_samples(_JOINED)), dtype=bool)
