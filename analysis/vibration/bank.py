"""A bank of oscillators, shaken at the base by a stream of samples: FDS, SRS and ERS.

The samples are taken as band-limited and interpolated to twice their rate. The response is the
convolution integral by the trapezoidal rule with its Euler-Maclaurin end correction, which loses
nothing at resonance, and peaks are interpolated between steps.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import AnalysisError
from analysis.simd import aligned_zeros
from analysis.vibration.bank_kernel import (
    CHUNK,
    HALF_WIDTH,
    HISTORY,
    LANES,
    QUEUE,
    REACH,
    BankState,
    advance,
    make_scratch,
)
from analysis.vibration.psd import GRAVITY, Array
from analysis.vibration.response import Spectra

_LARGEST_G = 1e12  # keeps every response within float32


class OscillatorBank:
    """Computes spectra from a stream, for any thread. It starts at rest and removes no offset.

    The result does not depend on the size of the blocks or on the number of threads.
    """

    def __init__(
        self,
        frequency_hz: ArrayLike,
        rate_hz: float,
        *,
        b: float,
        q: float = 10.0,
        threads: int = 1,
    ) -> None:
        self.frequency_hz = hz = np.array(frequency_hz, float)
        if not (hz.size and hz.min() > 0 and hz.max() < rate_hz / 2):
            raise AnalysisError(f"natural frequencies must lie between 0 and {rate_hz / 2:g} Hz.")
        if not q > 0.5:
            raise AnalysisError(f"Q must be above 0.5, not {q:g}.")
        # Dealt like cards, because high frequencies bring most of the cycles.
        groups = math.ceil(hz.size / LANES)
        dealt = np.arange(groups * LANES).reshape(LANES, groups).T
        hands = np.array_split(dealt, min(threads, groups))
        self._order = np.argsort(dealt.ravel())[: hz.size]
        padded = np.pad(hz, (0, dealt.size - hz.size), constant_values=hz.min())
        self._shares = [_SubBank(padded[hand], rate_hz, float(b), q) for hand in hands]
        self._lock = threading.Lock()

    def feed(self, acceleration_g: ArrayLike) -> None:
        block = np.asarray(acceleration_g)
        if not block.size:
            return
        if not -_LARGEST_G < block.min() <= block.max() < _LARGEST_G:
            raise AnalysisError(f"a sample is not a number, or beyond {_LARGEST_G:g} g.")
        first, *others = self._shares
        with self._lock, ThreadPoolExecutor(max(1, len(others))) as pool:
            running = [pool.submit(share.feed, block) for share in others]
            first.feed(block)
            for future in running:
                future.result()

    def spectra(self) -> Spectra:
        """Return the spectra so far, with the residue as half cycles. Feeding may go on."""
        with self._lock:
            columns = np.concatenate([share.read() for share in self._shares], axis=1)
        fds, positive, negative, displacement_m = columns[:, self._order]
        ers = displacement_m * (2 * np.pi * self.frequency_hz) ** 2 / GRAVITY
        return Spectra(self.frequency_hz, fds, positive, negative, ers)


class _SubBank:
    """Holds the groups of oscillators that one thread runs."""

    def __init__(self, frequency_hz: Array, rate_hz: float, b: float, q: float) -> None:
        step_s = 0.5 / rate_hz
        rows, displacement, acceleration = _coefficients(2 * np.pi * frequency_hz * step_s, q)
        count, groups = frequency_hz.size, len(frequency_hz)
        self.b, self.g = b, acceleration.ravel()
        self.state = BankState._make(
            [
                *(aligned_zeros((groups, n, LANES)) for n in (len(rows), 2, 2, 2 * REACH, 2)),
                np.zeros((groups, LANES * QUEUE), np.float32),
                np.tile(np.arange(LANES, dtype=np.uint32) * QUEUE, (groups, 1)),
                displacement.ravel() * step_s**2 * GRAVITY,
                np.zeros(count),
                np.ones(count, np.int64),  # the position at rest starts each residue
            ]
        )
        self.state.coefficients[:] = np.stack(rows, axis=1)
        self.scratch = make_scratch()
        self.residue = np.zeros((1, count), np.float32)
        self.samples = np.zeros(HISTORY + CHUNK + 72, np.float32)

    def feed(self, block: Any) -> None:
        for start in range(0, len(block), CHUNK):
            chunk = block[start : start + CHUNK]
            end = HISTORY + len(chunk)
            self.samples[HISTORY:end] = chunk
            self.residue = _with_room(self.residue, self.state.depth.max(), 2 * len(chunk))
            advance(self.samples[:end], self.state, self.scratch, self.residue, self.b, False)
            self.samples[:HISTORY] = self.samples[len(chunk) : end]
            motion = self.state.motion
            motion[np.abs(motion) < 1e-30] = 0  # a dying response would turn denormal, and slow

    def read(self) -> Array:
        """Finish a copy, and return damage, both peaks in g and the top displacement in m."""
        state = BankState._make(array.copy() for array in self.state)
        tail = HALF_WIDTH + 2  # the samples that the interpolation still holds back
        samples = np.concatenate([self.samples[:HISTORY], np.zeros(tail + REACH + 72, np.float32)])
        depth = state.depth.max()
        residue = _with_room(self.residue[:depth], depth, 2 * tail + REACH)
        advance(samples[: HISTORY + tail], state, self.scratch, residue, self.b, True)
        open_levels = np.arange(state.depth.max() + 1)[:, None] < state.depth
        last = state.displacement[:, 1].ravel()
        points = np.where(open_levels, residue[: len(open_levels)], last) * state.metres
        damage = state.damage + 0.5 * np.sum(np.abs(np.diff(points, axis=0) / 2) ** self.b, axis=0)
        final = state.acceleration[:, -1].flatten()
        lag = samples[tail : tail + HISTORY + REACH // 2]  # brings the peaks up to the last sample
        advance(lag, state, self.scratch, residue, self.b, False)
        positive = np.maximum(state.peaks[:, 0].ravel(), final) * self.g
        negative = np.maximum(state.peaks[:, 1].ravel(), -final) * self.g
        return np.array([damage, positive, negative, np.abs(points).max(axis=0)])


def _with_room(residue: Any, depth: int, steps: int) -> Any:
    """Enlarge the residue for the worst case. Levels that are never written take no memory."""
    if len(residue) > depth + QUEUE + steps:
        return residue
    larger = np.empty((2 * (depth + QUEUE) + steps, residue.shape[1]), np.float32)
    larger[:depth] = residue[:depth]
    return larger


def _coefficients(omega: Array, q: float) -> tuple[list[Array], Array, Array]:
    """Return the kernel's six rows, and the scales of its displacement and acceleration.

    Time is in steps. The kernel's `position` is Σ x[k]·h(n - k) / h(1), with h the impulse
    response. It recurs on its last step and not on its last two values, which float32 could
    not tell apart at low frequencies.
    """
    decay = omega / (2 * q)
    damped = np.sqrt(omega**2 - decay**2)
    radius, sine = np.exp(-decay), np.sin(damped)
    gain = radius * sine / damped  # h(1)
    stiffness = np.expm1(-decay) ** 2 + 4 * radius * np.sin(damped / 2) ** 2
    damping = -np.expm1(-2 * decay)
    direct = 1 / 12 + (omega**2 - 4 * decay**2) / 720  # the end correction of the displacement
    # Acceleration is ω²·displacement + 2·decay·velocity, and velocity has a correction of its own.
    velocity_per_position = (np.cos(damped) - radius) * damped / sine - decay
    scale = gain * (omega**2 + 2 * decay * velocity_per_position)
    per_step = 2 * decay * radius**2
    per_force = omega**2 * direct + 2 * decay * (1 / 2 - decay / 6)
    per_slope = -2 * decay / 12
    rows = [
        stiffness,
        damping,
        direct / gain,
        per_step / scale,
        per_force / scale,
        per_slope / scale,
    ]
    return rows, gain, scale
