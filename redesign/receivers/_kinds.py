"""The kinds of monitor, by the names that `monitor.kind` takes."""

from redesign.model import Follower
from redesign.receivers._interface import Receiver
from redesign.receivers._iss import IssReceiver
from redesign.receivers._kinematic import KinematicReceiver
from redesign.receivers._tuned import TunedReceiver
from redesign.scenario import Scenario

KINDS: dict[str, type[Receiver]] = {
    "iss": IssReceiver,
    "tuned": TunedReceiver,
    "kinematic": KinematicReceiver,
}


def receiver_for(follower: Follower, whole: Scenario) -> Receiver:
    return KINDS[whole.monitor.kind](follower, whole)
