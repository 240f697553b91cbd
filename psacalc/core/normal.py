"""The standard normal distribution, beyond what SciPy has."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from psacalc.core.interval import Floats


def normal_mass(start: Any, stop: Any) -> Floats:
    """Φ(stop) − Φ(start), from the nearer tail, where no digits cancel."""
    return ndtr(np.minimum(stop, -start)) - ndtr(np.minimum(start, -stop))
