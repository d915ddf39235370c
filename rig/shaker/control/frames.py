"""Cuts blocks into overlapping frames, and joins frames back into blocks."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from rig.recording import Samples

Spectrum = NDArray[np.complex128]


class SampleBuffer:
    """Holds the latest samples of some channels, with silence before the first."""

    def __init__(self, channels: int, length: int) -> None:
        self.samples = np.zeros((channels, length))

    def push(self, block: Samples) -> None:
        count = min(block.shape[-1], self.samples.shape[1])
        self.samples[:, :-count] = self.samples[:, count:]
        self.samples[:, -count:] = block[..., -count:]


class Frames:
    """Hann-windowed spectra of a stream, scaled so that |X|² is a one-sided density."""

    def __init__(self, rate_hz: float, resolution_hz: float, hops: int = 2) -> None:
        self.length = frame_length(rate_hz, resolution_hz)
        self.frequency_hz = lines_of(self.length, rate_hz)
        self._hop = self.length // hops
        self.hop_s = self._hop / rate_hz
        window = np.sin(np.pi * np.arange(self.length) / self.length) ** 2
        self._window = window * np.sqrt(2 / (rate_hz * np.sum(window**2)))
        self._waiting: list[Samples] = []

    def feed(self, block: Samples) -> Iterator[Spectrum]:
        """Yield each frame that `block`, shaped (channels, samples), completes."""
        self._waiting.append(block)
        if sum(part.shape[1] for part in self._waiting) < self.length:
            return
        samples = np.concatenate(self._waiting, axis=1)
        for start in range(0, samples.shape[1] - self.length + 1, self._hop):
            self._waiting = [samples[:, start + self._hop :]]
            frame = samples[:, start : start + self.length]
            yield np.fft.rfft((frame - frame.mean(axis=1, keepdims=True)) * self._window)

    def count_in(self, samples: int) -> int:
        """Count the frames in so many samples without a gap."""
        return max((samples - self.length) // self._hop + 1, 0)

    def restart(self) -> None:
        """Drop the waiting samples, so that no frame spans a gap."""
        self._waiting = []


class CrossSpectra:
    """Averages between a reference and its responses, which fade with a time constant."""

    def __init__(self, responses: int, lines: int, keep: float) -> None:
        """`keep` is the weight that the past retains at each frame."""
        self.reference = np.full(lines, 1e-300)
        self.response = np.zeros((responses, lines))
        self.cross = np.zeros((responses, lines), complex)
        self._keep = keep

    def add(self, reference: Spectrum, responses: Spectrum) -> None:
        self.reference = self._keep * self.reference + power(reference) + 1e-300
        self.response = self._keep * self.response + power(responses)
        self.cross = self._keep * self.cross + responses * reference.conj()

    @property
    def transfer(self) -> Spectrum:
        """The H1 estimate, which noise on the responses does not bias."""
        return self.cross / self.reference

    @property
    def power_gain(self) -> Samples:
        """All of the response, noise and distortion included, for a unit of reference."""
        return self.response / self.reference


class OverlapAdd:
    """Joins overlapping frames into one signal without a seam."""

    def __init__(self, length: int, next_frame: Callable[[], Samples], hops: int = 2) -> None:
        """`next_frame` gives `length` windowed samples, a `hops`-th of that after the last."""
        self._hop = length // hops
        self._next_frame = next_frame
        self._sum = np.zeros(length)
        self._ready = np.zeros(0)
        self.take(length - self._hop)  # these lack the frames before them

    def take(self, samples: int) -> Samples:
        while len(self._ready) < samples:
            done, rest = np.split(self._sum + self._next_frame(), [self._hop])
            self._ready = np.concatenate([self._ready, done])
            self._sum = np.pad(rest, (0, self._hop))
        block, self._ready = np.split(self._ready, [samples])
        return block


class FilteredSignal:
    """A signal that is known in advance, through a filter that may change as it plays."""

    def __init__(
        self, signal: Callable[[NDArray[np.int_]], Samples], start: int, response: Spectrum
    ) -> None:
        """`signal` gives the samples at some indices; `response` is on the lines of one frame."""
        self.response = response
        self._signal = signal
        self._hop = (len(response) - 1) // 2
        # Each frame is silent at both ends, which leaves the filter room to ring either way.
        self._window = np.concatenate([fade(self._hop), 1 - fade(self._hop)])
        self._next = start - 3 * self._hop
        self.take = OverlapAdd(4 * self._hop, self._next_frame, hops=4).take

    def _next_frame(self) -> Samples:
        self._next += self._hop
        middle = self._signal(self._next + np.arange(2 * self._hop)) * self._window
        return np.fft.irfft(np.fft.rfft(np.pad(middle, self._hop)) * self.response)


def lines_of(length: int, rate_hz: float) -> Samples:
    """The frequencies in the transform of so many samples."""
    return np.arange(length // 2 + 1, dtype=float) * (rate_hz / length)


def frame_length(rate_hz: float, resolution_hz: float) -> int:
    return 4 * max(round(rate_hz / resolution_hz / 4), 1)


def sine_window(length: int) -> Samples:
    """Return a window whose squares add to one at half overlap, to keep the variance steady."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length)


def fade(samples: int) -> Samples:
    """A raised cosine from just above 0 to 1."""
    return np.sin(np.pi / 2 * np.arange(1, samples + 1) / samples) ** 2


def ac_rms(rows: Samples) -> Samples:
    """The standard deviation of each row, in a third of the time that `std` takes on a block."""
    mean = rows.sum(axis=1) / rows.shape[1]
    return np.sqrt(np.maximum(np.vecdot(rows, rows) / rows.shape[1] - mean**2, 0))


def power(spectrum: Spectrum) -> Samples:
    return spectrum.real**2 + spectrum.imag**2
