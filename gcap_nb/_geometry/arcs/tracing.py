"""From a parametrisation z(t) to regular polynomial arcs that match it to rounding."""

from typing import NamedTuple

import numpy as np

from ..._arrays import EPS, Complex, Mask, Real
from ..._errors import GeometryError, point_text
from . import pieces, series
from .outline import NARROW, TIP
from .paths import DENSE, SAME_T, TURN, Paced, Path, is_closed

MOST_ARCS = 5_000  # finding more takes seconds, and means that func is not smooth
MOST_REGULAR_ARCS = 100_000  # of those, halved until they turn gently; as many as a polygon's sides
_LONGEST = TURN / 8  # in t; a circle's arcs are then regular at once
_HALTED = 1e-12  # of the size: an arc this short that is still not regular holds a halt
_TINY_ARC = 1e-6  # of the size: arcs so short may be the parameter's doing, and not the shape's
_LEAST_SIZE = 1e3 * EPS  # of the distance from 0; a smaller curve has under three digits
_TYPICAL_SPEED = 0.98  # a quantile, so that a jump in func does not count as speed
# Noise is the misfit on windows too short to bend, placed off the simple fractions of a turn.
_WINDOWS, _WINDOW = TURN * (np.arange(256) + 0.382) / 256, 1e-6
_NOISIEST = 1e-6  # of the size; anything rougher is taken as a feature of the curve
# Multiples of the noise:
_REFIT = 2  # an arc that had only just passed, sampled at other points
_CLOSED = 8  # the ends are one point
_CREEP = 20  # a misfit that has only just passed the noise
_CRUMB = 100  # a step that is no jump
_MISSED = 200  # a sample that the arcs have overlooked
_SLOPE_NOISE = 500  # the error of dz/dt at the end of an arc: about 2 DEGREE², by Markov
_FASTEST = 1e3  # what a burst of speed may add; more means a singular speed, which Paced reads
_BEND_NOISE = 1e6  # of d²z/dt²: DEGREE⁴ / 3 on each of two arcs, and room for a weak singularity
_OVERSHOOT = 1e-2  # of an arc: it ends about √noise past a jump of curvature, never this far
_KINKS = 1e-10, 1e-3  # radians: a turn below the first is never a corner, above the second always
_TRIALS = 15  # ends tried at once in the search for an arc's end
_ROUGH_END = 1e-3  # of an arc's length: how well an end is placed where there is no corner
_PAST_CORNER = 1e-9  # a stretch of t that is smooth if the corner lies behind it
_STALL_ARCS, _STALL_T = 200, 1e-3  # so many arcs in so little t: they pile up at a singularity
_MOST_REREADINGS = 4  # each ends arcs in all the features that the last has overlooked
_CRUMB_T, _CRUMB_SHARE = 1e-8, 0.02  # a crumb is so short in t, and beside its neighbour
_SHARP, _ROUND_TIP = 0.3, 1e-10  # radians; and in t, well over how far an arc gets round such a tip
_TIP_DEGREE = 6  # the arcs at the tip of a cusp are then off by about 20 times the noise
_SLIVER = 0.25  # of the arc before; much shorter arcs would force small panels


class Reading(NamedTuple):
    """A curve as regular arcs, each given by its values at LOBATTO."""

    samples: Complex  # (arcs, DEGREE + 1)
    corners: Mask  # (arcs,): which start at a corner
    noise: float  # a bound on the error of the points


class _TooIntricate(GeometryError):
    """A limit on arcs, which reading the curve in another way would only meet again."""


def sample(func: Path, breaks: Real) -> tuple[Real, Complex]:
    """Halve the smooth stretches between `breaks` until regular: (new breaks, samples)."""
    while True:
        samples = func.samples(breaks[:-1], breaks[1:])
        samples[:-1, -1] = samples[1:, 0]
        if func.limits is None:
            samples[-1, -1] = samples[0, 0]
        bad = ~pieces.regular(pieces.fit(samples))
        if not bad.any():
            return breaks, samples
        chords = np.where(bad, abs(samples - samples[:, :1]).max(axis=1), np.inf)
        if chords.min() <= _HALTED * abs(samples).max():
            raise func.not_smooth(breaks[np.argmin(chords)])
        if len(bad) + bad.sum() > MOST_REGULAR_ARCS:
            raise _TooIntricate(
                f"{func.name} is too intricate: the limit is {MOST_REGULAR_ARCS:,} gentle arcs"
            )
        breaks = np.sort(np.append(breaks, (breaks[:-1] + breaks[1:])[bad] / 2))


def trace(func: Path, corners: Real, noise: float = 0.0) -> Reading:
    """Read a path with some known corners, and points that have at least this noise.

    Polynomials in its own parameter are the fewest and the quickest to find. Where they fail, as
    when the speed vanishes or is infinite, the curve is read by its shape alone.
    """
    z = func(DENSE)
    size = float(abs(z - z.mean()).max())
    if size <= _LEAST_SIZE * abs(z).max():
        raise GeometryError(
            f"{func.name} must have a positive size; it stays at {point_text(z[0])}"
        )
    own_noise = max(noise, _noise(func, z, size))
    if func.limits is None and not is_closed(func, _CLOSED * own_noise):
        raise GeometryError(
            f"Curve is not closed: func(2π) must equal func(0) = {point_text(z[0])}; "
            f"it is {abs(z[-1] - z[0]):.2g} away"
        )
    found = None
    try:
        if func.limits or abs(z[-1] - z[0]) <= _CLOSED * own_noise:
            found = _read(func, DENSE, z, corners, own_noise)
            if abs(found.samples[:, -1] - found.samples[:, 0]).min() > _TINY_ARC * size:
                return found
    except _TooIntricate:
        raise
    except GeometryError:
        pass
    try:
        paced = Paced(func)
        noise = max(noise, _noise(paced, paced(DENSE), size))
        return _read(paced, paced.evened(DENSE[:-1]), z[:-1], paced.evened(corners), noise)
    except GeometryError:
        if found is None:
            raise
        return found


def _rounding(z: Complex, speed: float) -> float:
    """What the rounding of t and of z does to points z that move at this speed."""
    return float(2 * EPS * (abs(z).max() + TURN * speed))


def _noise(func: Path, z: Complex, size: float) -> float:
    speed = np.quantile(abs(np.diff(z)), _TYPICAL_SPEED) / DENSE[1]
    noise = _rounding(z, speed)
    # A formula may lose more digits than that. What is rough over a tiny stretch is its noise.
    # The two worst windows may hold corners, and the tails of the noise reach 3 times further.
    measured = 3 * np.sort(func.misfit(_WINDOWS, _WINDOWS + _WINDOW))[-3]
    return max(noise, min(float(measured), _NOISIEST * size))


def _read(func: Path, t: Real, z: Complex, corners: Real, noise: float) -> Reading:
    """Each arc is the longest that a polynomial matches to rounding. An arc therefore ends wherever
    the curve is not smooth, which finds the corners nobody declared.

    The arcs must pass through the points z = func(t). One that has overlooked a narrow feature is
    made to end in it. Such a feature may be far faster than the rest, and so noisier: the noise is
    raised to that of the speed at which each arc starts.
    """
    stops, noisiest = np.append(corners[corners > 0], TURN), _FASTEST * noise
    for _ in range(_MOST_REREADINGS):
        breaks = [0.0]
        for stop in stops:
            while breaks[-1] < stop:
                step = func(np.minimum(breaks[-1] + np.array([0, _PAST_CORNER]), TURN))
                local = _rounding(step, abs(step[1] - step[0]) / _PAST_CORNER)
                noise = max(noise, min(local, noisiest))
                _extend(breaks, stop, func, noise)
        found = _without_crumbs(func, np.array(breaks), stops, noise)
        found, samples = sample(func, _onto_tips(func, found, stops))
        found, joints = _joints(func, found, pieces.fit(samples), corners, noise)
        if len(joints):
            found, samples = sample(func, found)
        if abs(samples[-1, -1] - samples[0, 0]) <= _CLOSED * noise:
            samples[-1, -1] = samples[0, 0]
        coefs = pieces.fit(samples)
        miss = np.pad(func.misses(found, coefs, t, z), 1)
        peaks = (miss[1:-1] > _MISSED * noise) & (miss[1:-1] >= np.maximum(miss[:-2], miss[2:]))
        if not peaks.any():
            known = np.isin(found[:-1], np.append(corners, joints))
            known[0] |= func.limits is not None
            known |= _kinks(coefs, noise)
            return Reading(with_plain_tips(samples, known), known, noise)
        stops = np.union1d(stops, t[peaks])
    raise func.not_smooth(t[peaks][0])


def _without_crumbs(func: Path, breaks: Real, stops: Real, noise: float) -> Real:
    """An arc that ends just short of a corner leaves a tiny one: join that to a neighbour."""
    while True:
        short, long = np.sort([np.diff(breaks[:-1]), np.diff(breaks[1:])], axis=0)
        k = np.flatnonzero(short < np.minimum(_CRUMB_T, _CRUMB_SHARE * long)) + 1
        k = k[~np.isin(breaks[k], stops)]
        if len(k):
            k = k[_resolved(func, breaks[k - 1], breaks[k + 1], _CRUMB * noise)]
        if not len(k):
            return breaks
        breaks = np.delete(breaks, k[~np.isin(k - 1, k)])


def _onto_tips(func: Path, breaks: Real, stops: Real) -> Real:
    """An arc may run a little way round a sharp tip unseen: move its end to the furthest point."""
    chords, lengths = np.diff(func(breaks)), np.diff(breaks)
    sharp = abs(np.angle(-chords[1:] * chords[:-1].conj())) < _SHARP
    k = np.flatnonzero(sharp & ~np.isin(breaks[1:-1], stops)) + 1
    result, reach = (
        breaks.copy(),
        np.minimum(_ROUND_TIP, np.minimum(lengths[k - 1], lengths[k]) / 4),
    )
    while len(k) and reach.max() > EPS:
        t = result[k, None] + np.outer(reach, np.linspace(-1, 1, 2 * _TRIALS + 1))
        ahead = ((func(t) - func(result[k, None])) * chords[k - 1, None].conj()).real
        result[k], reach = t[np.arange(len(k)), ahead.argmax(axis=1)], reach / _TRIALS
    return result


def with_plain_tips(samples: Complex, corners: Mask) -> Complex:
    """The arcs, with a lower degree for those that form the tip of a cusp like y = ±x^1.5.

    They are so short that their last coefficients, and with them their directions at the tip, are
    mostly noise, and might make them cross. Now they part at a small but definite angle.
    """
    chords = samples[:, -1] - samples[:, 0]
    sharp = corners & (abs(np.angle(-chords / np.roll(chords, 1))) < NARROW)
    tips = (sharp | np.roll(sharp, -1)) & (abs(chords) < TIP * abs(samples - samples.mean()).max())
    if not tips.any():
        return samples
    result, z = samples.copy(), samples[tips] - samples[tips, :1]
    coefs = series.pinned(pieces.fit(z)[:, : _TIP_DEGREE + 1], z[:, 0], z[:, -1])
    inner = pieces.evaluate(coefs, np.tile(pieces.LOBATTO[1:-1], (len(z), 1)))
    result[tips, 1:-1] = samples[tips, :1] + inner
    return result


def _kinks(coefs: Complex, noise: float) -> Mask:
    """Which arcs of a chain start in a direction that is not that in which the last one ended."""
    leaving, arriving = pieces.ends(pieces.derivative(coefs))
    arriving = np.roll(arriving, 1)
    doubt = _SLOPE_NOISE * noise / np.minimum(abs(leaving), abs(arriving))
    return abs(np.angle(leaving / arriving)) > np.clip(doubt, *_KINKS)


def _joints(
    func: Path, breaks: Real, coefs: Complex, corners: Real, noise: float
) -> tuple[Real, Real]:
    """The breaks, and those of them at which the curvature jumps, as on a stadium.

    An arc runs a little past such a joint before its misfit shows, and so meets the next at a small
    angle. The break is moved back to where the two, prolonged, are tangent.
    """
    speed, half = pieces.derivative(coefs), np.diff(breaks) / 2
    (leaving, arriving), (after, before) = pieces.ends(speed), pieces.ends(pieces.derivative(speed))
    # Per arc of its own t: how fast the tangent turns, and how well that is known.
    rates = np.array([np.roll((before / arriving).imag, 1), (after / leaving).imag])
    lengths, half = (
        abs(np.array([np.roll(arriving, 1), leaving])),
        np.array([np.roll(half, 1), half]),
    )
    jumps = (
        abs(np.diff(rates / lengths, axis=0)[0]) > _BEND_NOISE * noise / lengths.min(axis=0) ** 2
    )
    angles, result = np.angle(leaving / np.roll(arriving, 1)), breaks.copy()
    for k in np.flatnonzero(jumps[1:] & ~np.isin(breaks[1:-1], corners)) + 1:
        change = rates[1, k] / half[1, k] - rates[0, k] / half[0, k]
        if abs(angles[k]) < _OVERSHOOT * half[:, k].min() * abs(change):
            trial = result[k - 1 : k + 2] - [0, angles[k] / change, 0]
            if _resolved(func, trial[:-1], trial[1:], _REFIT * noise).all():  # else a true corner
                result[k] = trial[1]
    return result, result[:-1][jumps & (abs(angles) < _KINKS[1])]


def _resolved(func: Path, low: Real, high: Real, noise: float) -> Mask:
    return func.misfit(low, high) <= noise


def _extend(breaks: list[float], stop: float, func: Path, noise: float) -> None:
    """Append the end of the next arc."""
    start = good = breaks[-1]
    bad = stop if stop - start < 1.01 * _LONGEST else start + _LONGEST  # leave no crumb
    if stop - start < SAME_T or _resolved(func, np.array([start]), np.array([bad]), noise)[0]:
        good = bad
    while bad - good > 4 * EPS * max(bad, 1):
        trial = np.linspace(good, bad, _TRIALS + 2)
        misfit = np.append(func.misfit(np.full(_TRIALS, start), trial[1:-1]), [np.inf] * 2)
        k = int(np.argmin(misfit <= noise))
        good, bad = trial[k], trial[k + 1]
        # Past a corner the misfit leaps. If it creeps, there is no exact end to look for.
        if 0 < _ROUGH_END * (good - start) < bad - good and misfit[k + 1] < _CREEP * noise:
            break
    if good - start < SAME_T:  # rounding separates a corner from the point where it was found
        if len(breaks) > 1 and abs(np.diff(func(np.array([start, bad])))[0]) < _CRUMB * noise:
            crumbs = _resolved(func, np.array([bad]), np.array([bad + _PAST_CORNER]), noise)[0]
            if good == stop or crumbs:
                breaks[-1] = bad
                return
        raise func.not_smooth(start)
    breaks.append(float(good))
    if len(breaks) > _STALL_ARCS and good - breaks[-_STALL_ARCS] < _STALL_T:
        raise func.not_smooth(good)
    if len(breaks) > MOST_ARCS:
        raise _TooIntricate(
            f"{func.name} is too rough or too intricate: the limit is {MOST_ARCS:,} smooth arcs, "
            f"reached at t = {func.parameter(good):.6g}. func must be piecewise smooth and "
            "computed in double precision"
        )
    if len(breaks) > 2 and good - start < _SLIVER * (start - breaks[-3]):  # even out a sliver
        for share in (0.5, 0.1):
            middle = start + share * (breaks[-3] - start)
            if _resolved(func, np.array([middle]), np.array([good]), noise)[0]:
                breaks[-2] = middle
                break
