"""The kinds of monitor, by the names that `monitor.kind` takes."""

from redesign.model import Follower
from redesign.monitors._interface import Watch
from redesign.monitors._iss import IssWatch
from redesign.monitors._kinematic import KinematicWatch
from redesign.monitors._tuned import TunedWatch
from redesign.scenario import Scenario

KINDS: dict[str, type[Watch]] = {"iss": IssWatch, "tuned": TunedWatch, "kinematic": KinematicWatch}


def watch_for(follower: Follower, whole: Scenario) -> Watch:
    return KINDS[whole.monitor.kind](follower, whole)
