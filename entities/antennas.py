"""Antenna patterns."""

import numpy as np
from scipy.special import j1

from entities.arrays import Floats


def circular_aperture_gain(cos_off_axis: Floats, radius_wavelengths: float) -> Floats:
    """Gain of a satellite beam relative to its peak; 3GPP TR 38.811, section 6.4.1.

    4 (J1(x) / x)^2 with x = 2 pi (radius / wavelength) sin(off axis), and 0 behind the aperture.
    """
    sine = np.sqrt(np.maximum(1 - cos_off_axis**2, 0))
    x = np.maximum(2 * np.pi * radius_wavelengths * sine, 1e-9)  # the limit at x = 0 is 1
    return np.where(cos_off_axis >= 0, (2 * j1(x) / x) ** 2, 0.0)
