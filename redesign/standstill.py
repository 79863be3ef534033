"""The hold, which every car must have, as the linear model is true only until a car first stops.

A real car does not reverse, so at a standstill the negative half of a false message does nothing,
and the positive half can ratchet it forward into the car in front.
"""

# In m/s. Waiting for exactly zero would never end.
HOLD_SPEED = 0.1
# In m beyond s. Holding at any gap would let an attacker keep a car standing as the other leaves.
HOLD_GAP = 0.5
HOLD_DUTY = (
    f"The car must hold itself still when its speed is under {HOLD_SPEED:g} m/s and not rising and "
    f"the measured gap is at most s + {HOLD_GAP:g} m, and move off only when that gap is greater."
)
