"""Lag, delay and gain from speed, by least squares with a block bootstrap.

Measured and modelled speed pass through one filter, which leaves what a straight line through the
last seconds fails to predict. That removes the starting speed and slow forces such as a road's
slope. The filter looks only backwards, which limits the bias that feedback causes.

For each lag and delay on a grid the gains follow from a few sums over each block of time. A
resample of the blocks only weights these sums, so each is a whole new fit at little cost.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d
from scipy.signal import oaconvolve
from scipy.stats import norm
from scipy.stats import t as student

from redesign.identification._drive import LONGEST_DELAY, LONGEST_LAG, STEP, Drive, Model, lagged
from redesign.identification._records import Estimate, Mask, Misfit
from redesign.numerics import Array

# In s. A longer past lets the road's slope in, and a shorter one leaves little but noise.
_PAST = 2.0
# Feedback, and a car that is no pure lag and delay, bias all resamples alike. The bias depends on
# the filter, so each interval also stretches by how far its value moves with this other past.
_OTHER_PAST = 1.0
# Speeds are averaged over this many samples, and then only one in so many is needed.
_AVERAGED = 5
# The commands before a stretch are unknown, and act for about this long, in s.
_SETTLING = 1.0
# In s: longer than the filter remembers, and short enough that a minute gives a dozen.
_BLOCK = 5.0
_LEAST_BLOCKS = 6
_RESAMPLES, _TAIL = 400, 0.025
_FOLDS = 4
# Each grid spans the last one's resampled fits and two cells more, down to cells of 1 ms.
_POINTS, _ZOOMS, _SPARE_CELLS, _FINEST = 17, 7, 2, 1e-3
# The rough fit's lag plus delay is taken to be right to within this, in s.
_ROUGH = 0.6
# Keeps the equations solvable for a drive with no braking, or no throttle.
_RIDGE = 1e-9
# A block is excited if its commands move the filtered speed by this much, RMS, in m/s. Commands
# that only answer the sensors' noise move it by less.
_EXCITED, _LEAST_EXCITED = 0.02, 3
# Below this share, feedback and noise in the commands bias a fit by more than its interval shows.
_LEAST_EXPLAINED = 0.5
# A wider interval is no measurement: in s, and as a share of the gain.
_WIDEST_TIME, _WIDEST_GAIN = 0.3, 0.4
# In s. A slower log hides when a command changed, by more than a usual delay.
_SLOWEST_STEP = 0.25

QUANTITIES = ("lag", "delay", "lag_plus_delay", "gain", "throttle_gain", "brake_gain")


@dataclass(frozen=True)
class Dynamics:
    """A fit to `seconds` of driving. `doubt` says why any of `QUANTITIES` has no estimate.

    `fitted` and `validated` are the shares of the filtered speed's variance that the model
    explains: where it was fitted, and in each quarter when fitted to the other three.
    `candidates` holds even the estimates that are too wide to report, to make ranges from.
    """

    seconds: float
    estimates: Mapping[str, Estimate]
    candidates: Mapping[str, Estimate]
    doubt: str | None = None
    fitted: float | None = None
    validated: float | None = None

    @property
    def model(self) -> Model | None:
        """The best model with one gain, if the drive settles its gain and its overall timing."""
        if not {"gain", "lag_plus_delay"} <= set(self.estimates):
            return None
        lag, delay, gain = (self.candidates[name].value for name in ("lag", "delay", "gain"))
        return Model(lag, delay, gain, gain)


@dataclass(frozen=True, eq=False)
class _Sums:
    """Over each block, for each grid point: x is the response to all commands, w to braking.

    `products` is (xx, xw, ww, xy, wy) by block by point, and y is the measured speed.
    """

    lags: Array
    delays: Array
    products: Array

    def fit(self, weights: Array) -> tuple[NDArray[np.intp], dict[str, Array]]:
        """Return the best point and its values, for each row of weights on the blocks."""
        xx, xw, ww, xy, wy = weights @ self.products
        xx, ww = xx + _RIDGE, ww + _RIDGE * (1 + xx)
        extra = (xx * wy - xw * xy) / (xx * ww - xw**2)
        throttle = (xy - xw * extra) / xx
        best = np.argmax(throttle * xy + extra * wy, axis=1)
        lag, delay = self.lags[best], self.delays[best]
        gains = (one[np.arange(len(best)), best] for one in (xy / xx, throttle, throttle + extra))
        return best, dict(zip(QUANTITIES, (lag, delay, lag + delay, *gains), strict=True))

    def explained(self, weights: Array, judged: Array) -> float:
        """Return the squares that each row's fit removes from that row's `judged` blocks."""
        best, values = self.fit(weights)
        xx, xw, ww, xy, wy = np.einsum("rb,pbr->pr", judged, self.products[:, :, best])
        gain, extra = values["throttle_gain"], values["brake_gain"] - values["throttle_gain"]
        removed = 2 * (gain * xy + extra * wy) - gain**2 * xx - 2 * gain * extra * xw
        return float(np.sum(removed - extra**2 * ww))


class _Blocks:
    """The filtered signals of a drive, in blocks of equal length."""

    def __init__(self, drive: Drive, usable: Mask, past: float) -> None:
        kernel = _prediction_error(past)
        # A sample counts only if all that the filter looks back on is usable.
        reach = len(kernel) + round(_SETTLING / STEP)
        clean = minimum_filter1d(usable, reach, mode="constant", origin=(reach - 1) // 2)
        rows, length = np.flatnonzero(clean)[::_AVERAGED], round(_BLOCK / STEP / _AVERAGED)
        self.count = len(rows) // length
        length = len(rows) // max(self.count, 1)
        self.rows = rows[: self.count * length].reshape(self.count, length)
        self.least = drive.least
        self.speed = oaconvolve(drive.speed, kernel)[self.rows]
        asked = oaconvolve(drive.asked, _interpolation(drive.speed_step)[None], "same")
        self.asked = oaconvolve(asked, kernel[None])

    def sums(self, lags: Array, totals: Array) -> _Sums:
        delays = np.clip(totals - lags[:, None], self.least[1], LONGEST_DELAY)
        products = []
        for lag, row in zip(lags, delays, strict=True):
            responses = lagged(self.asked, lag)
            for whole, part in zip(*np.divmod(row / STEP, 1), strict=True):
                rows = self.rows - int(whole)
                x, w = (1 - part) * responses.take(rows, 1) + part * responses.take(rows - 1, 1)
                pairs = (x, x), (x, w), (w, w), (x, self.speed), (w, self.speed)
                products.append([np.vecdot(*pair) for pair in pairs])
        return _Sums(np.repeat(lags, len(totals)), delays.ravel(), np.stack(products, axis=-1))


def fit_dynamics(
    drive: Drive, misfits: Sequence[Misfit], rough: Model, log: str | None = None
) -> Dynamics:
    """Fit the moving parts outside the misfits, of all logs or of the one named."""
    usable = drive.moving & drive.outside(misfits)
    for name, rows in drive.parts:
        usable[rows] &= log in (None, name)
    blocks, seconds = _Blocks(drive, usable, _PAST), STEP * int(usable.sum())
    if blocks.count < _LEAST_BLOCKS:
        return Dynamics(
            seconds,
            {},
            {},
            f"too little data: {seconds:.0f} s of driving follow the commands, and a fit needs "
            f"{_LEAST_BLOCKS * _BLOCK:g} s after the first {_PAST + _SETTLING:g} s of each stretch",
        )
    # A fixed seed, so that the same logs give the same scenario.
    shares = np.full(blocks.count, 1 / blocks.count)
    resamples = np.random.default_rng(0).multinomial(blocks.count, shares, _RESAMPLES)
    everything = np.ones((1, blocks.count))
    weights = np.vstack([everything, resamples])
    sums, grid = _zoom(blocks, weights, rough.lag + rough.delay)
    best, values = sums.fit(weights)

    xx, xw, ww = sums.products[:3, :, best[0]] / blocks.rows.shape[1]
    powers = dict.fromkeys(QUANTITIES, xx) | {"throttle_gain": xx - 2 * xw + ww, "brake_gain": ww}
    excited = [one for one in QUANTITIES if np.sum(powers[one] > _EXCITED**2) >= _LEAST_EXCITED]
    if "gain" not in excited:
        doubt = (
            "too little excitation: the commands hardly change. Log some braking and speeding up"
        )
        return Dynamics(seconds, {}, {}, doubt)

    folds = np.arange(blocks.count) * _FOLDS // blocks.count == np.arange(_FOLDS)[:, None]
    variance = float(np.sum(blocks.speed**2)) + _RIDGE
    fitted = sums.explained(everything, everything) / variance
    validated = sums.explained(1.0 - folds, 1.0 * folds) / variance
    if validated < _LEAST_EXPLAINED or values["gain"][0] <= 0:
        doubt = (
            "the speed does not follow the commands on the parts that were not fitted. Check the "
            "columns, their units and signs; or else there is too little excitation for the noise"
        )
        return Dynamics(seconds, {}, {}, doubt, fitted, validated)

    others = _Blocks(drive, usable, _OTHER_PAST)
    moved = others.sums(*grid.T).fit(np.ones((1, others.count)))[1]
    cells = (grid[1] - grid[0]) / 2
    rounding = {"lag": cells[0], "delay": cells.sum(), "lag_plus_delay": cells[1]}
    floors = {"lag": drive.least[0], "delay": drive.least[1]}
    candidates = {}
    for name in excited:
        value, spare = float(values[name][0]), float(rounding.get(name, 0))
        low, high = _interval(values[name][1:] - value, powers[name])
        shift = float(moved[name][0]) - value
        low = max(value + low - spare + min(shift, 0), floors.get(name, -np.inf))
        candidates[name] = Estimate(value, low, value + high + spare + max(shift, 0))
    estimates, doubts = _settled(candidates, drive)
    return Dynamics(seconds, estimates, candidates, doubts, fitted, validated)


def _zoom(blocks: _Blocks, weights: Array, total: float) -> tuple[_Sums, Array]:
    """Narrow a grid of lag, and of lag plus delay, down to the resampled fits."""
    least, most = [blocks.least[0], sum(blocks.least)], [LONGEST_LAG, LONGEST_LAG + LONGEST_DELAY]
    box = np.clip([[least[0], total - _ROUGH], [most[0], total + _ROUGH]], least, most)
    for _ in range(_ZOOMS):
        grid = np.linspace(box[0], box[1], _POINTS)
        sums, cells = blocks.sums(*grid.T), grid[1] - grid[0]
        values = sums.fit(weights)[1]
        ends = np.quantile([values["lag"], values["lag_plus_delay"]], [_TAIL / 5, 1 - _TAIL / 5], 1)
        spare = _SPARE_CELLS * np.maximum(cells, _FINEST)
        box, before = np.clip(ends + np.array([-spare, spare]), least, most), box
        if np.all(np.abs(box - before) <= 0.75 * spare):
            break
    return sums, grid


def _interval(deviations: Array, powers: Array) -> list[float]:
    """Widen the resamples' range as Student's t does, since a few blocks may carry the fit."""
    count = max(float(powers.sum() ** 2 / np.sum(powers**2)), 2.0)
    widening = student.ppf(_TAIL, count - 1) / norm.ppf(_TAIL) * np.sqrt(count / (count - 1))
    return [float(widening * end) for end in np.quantile(deviations, [_TAIL, 1 - _TAIL])]


def _settled(found: Mapping[str, Estimate], drive: Drive) -> tuple[dict[str, Estimate], str | None]:
    """Keep the estimates that are narrow enough to be measurements, and say why others are not."""
    kept = {
        name: one
        for name, one in found.items()
        if one.high - one.low <= (_WIDEST_GAIN * one.value if "gain" in name else _WIDEST_TIME)
    }
    step = max(drive.command_step, drive.speed_step)
    lost: Sequence[str] = ("lag", "delay", "lag_plus_delay")
    if step > _SLOWEST_STEP:
        doubt = f"a row every {step:.2g} s cannot show lag and delay. Log at 10 Hz or faster"
    elif (
        found["lag"].high >= LONGEST_LAG
        or found["delay"].high >= LONGEST_DELAY
        or (found["delay"].low <= drive.least[1] < 0)
    ):
        doubt = "lag or delay is beyond any car's. Check that the columns share one clock"
    elif not {"gain", "lag_plus_delay"} <= set(kept):
        doubt = "too little excitation for the noise. Log longer, with quicker changes"
    elif not {"lag", "delay"} <= set(kept):
        lost = ("lag", "delay")
        doubt = "too little excitation to tell lag from delay. Log quicker changes, such as steps"
    elif not {"throttle_gain", "brake_gain"} <= set(kept):
        lost, doubt = (), "too little excitation to compare throttle and brake. Log more of both"
    else:
        return kept, None
    return {name: one for name, one in kept.items() if name not in lost}, doubt


def _prediction_error(past: float) -> Array:
    """Return the filter: the latest mean, less a straight line through the means before it."""
    ages = np.arange(1, round(past / STEP / _AVERAGED) + 1)
    prediction = np.linalg.pinv(np.vander(ages, 2))[1]
    return np.asarray(np.repeat(np.append(1, -prediction), _AVERAGED) / _AVERAGED)


def _interpolation(step: float) -> Array:
    """Return the smoothing that joining a slow signal's samples causes; it would hide some lag."""
    reach = int(step / STEP)
    triangle = np.maximum(1 - np.abs(np.arange(-reach, reach + 1)) * STEP / step, 0)
    return np.asarray(triangle / triangle.sum())
