"""What both directions agree on."""

import math

from .._settings import real

# In seconds. snnTorch has this step built in.
TIME_STEP = 1e-4
# The crate's threshold for neurons that never fire.
OUT_OF_REACH = 1e9


def checked_step(time_step: float) -> float:
    if not 0 < real("time_step", time_step) < math.inf:
        raise ValueError(f"time_step is {time_step}, but it must be a number of seconds above 0")
    return float(time_step)
