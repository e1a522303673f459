"""The Fourier transform of a sampled signal, with damping and a window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.fft

# A window is sum_k a_k cos(k pi x) on -1 <= x <= 1. "cos" alone has a half-integer term.
WINDOWS: dict[str, dict[float, float]] = {
    "none": {0: 1.0},
    "cos": {0.5: 1.0},
    "hann": {0: 0.5, 1: 0.5},
    "blackman-harris": {0: 0.35875, 1: 0.48829, 2: 0.14128, 3: 0.01168},
}


@dataclass(frozen=True)
class Frequencies:
    """`count` angular frequencies, evenly spaced from `first`."""

    first: float
    step: float
    count: int

    @property
    def last(self) -> float:
        return self.first + self.step * (self.count - 1)

    @property
    def values(self) -> np.ndarray:
        return self.first + self.step * np.arange(self.count)


def window(name: str, count: int, *, two_sided: bool = False) -> np.ndarray:
    """Falls from 1 at the first sample; if two-sided, from 1 at the middle to both ends."""
    x = np.linspace(-1.0 if two_sided else 0.0, 1.0, count)
    return np.sum([a * np.cos(k * np.pi * x) for k, a in WINDOWS[name].items()], axis=0)


def trapezoid_weights(count: int, spacing: float) -> np.ndarray:
    weights = np.full(count, spacing)
    weights[[0, -1]] /= 2
    return weights


def fourier_sum(terms: np.ndarray, spacing: float, frequencies: Frequencies) -> np.ndarray:
    """sum_n terms[n] exp(i w_k n spacing) for every w_k.

    With n k = (n^2 + k^2 - (k - n)^2) / 2 the sum is a convolution (Bluestein). scipy.signal has
    this too, but importing it takes longer than a whole spectrum.
    """
    size, count = len(terms), frequencies.count
    half_angle = frequencies.step * spacing / 2
    n = np.arange(size, dtype=float)
    lags = np.arange(1 - size, count, dtype=float)
    chirped = terms * np.exp(1j * (frequencies.first * spacing * n + half_angle * n**2))
    kernel = np.exp(-1j * half_angle * lags**2)
    length = scipy.fft.next_fast_len(len(lags))
    convolved = scipy.fft.ifft(scipy.fft.fft(chirped, length) * scipy.fft.fft(kernel, length))
    return convolved[size - 1 : len(lags)] / kernel[size - 1 :]
