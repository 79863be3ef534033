"""Parameters and noise bounds from logged signals, and a receiver run over them.

Internal: these names serve the other packages, and may change in any release.
"""

from redesign.identification._cars import CarFit
from redesign.identification._draft import BASE, CHOSEN, DEFAULT
from redesign.identification._drive import STANDING
from redesign.identification._dynamics import QUANTITIES
from redesign.identification._findings import Findings, examine
from redesign.identification._receiver import Samples, run_receiver, take_samples
from redesign.identification._records import FRONT, OWN, SENSORS, Misfit, Stretch, runs_of
from redesign.identification._spread import CASE_PREFIX, VEHICLE_KEYS

__all__ = [
    "BASE",
    "CASE_PREFIX",
    "CHOSEN",
    "DEFAULT",
    "FRONT",
    "OWN",
    "QUANTITIES",
    "SENSORS",
    "STANDING",
    "VEHICLE_KEYS",
    "CarFit",
    "Findings",
    "Misfit",
    "Samples",
    "Stretch",
    "examine",
    "run_receiver",
    "runs_of",
    "take_samples",
]
