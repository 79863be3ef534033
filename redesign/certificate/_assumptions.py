"""What a bound assumes, in words: of the car, of the attacker and of the receiver."""

from redesign.model import Follower
from redesign.receivers import Receiver, receiver_for
from redesign.scenario import Level, Scenario

ATTACKERS: dict[Level, str] = {
    "none": "does nothing: every message is honest, and arrives",
    "stealthy": "sends anything that never raises an alarm",
    "fallback": "may also raise the alarm or jam the radio at the worst moment, after which the "
    "car drives on as plain ACC",
    "any": "sends anything within the message limits, for ever, as if there were no monitor",
}
_SAMPLES = (
    "Bounds hold at the sample instants. Between them, typically less than 0.001 (m or m/s) is "
    "missed at a sample time of 0.1 s, but about 0.03 at 1 s; a command may peak 0.02 m/s² higher."
)


def assumptions(receiver: Receiver, level: Level) -> tuple[str, ...]:
    scenario = receiver.scenario
    if scenario.vehicle.acceleration_limits is None:
        linear = (
            "The model is linear: brakes and engine have no limit, and the car may creep backwards "
            "at standstill. Compare the braking demand with what your vehicle can do, or set "
            "vehicle.acceleration_limits."
        )
    else:
        linear = (
            "The proof is for a linear car, which may creep backwards at standstill. It stands "
            "while the commands stay within vehicle.acceleration_limits."
        )
    if not scenario.controller.feedforward:
        attacker = "The controller uses no message, so no radio attack can reach it."
    else:
        attacker = (
            "The attacker falsifies only the radio message, knows the model and the noise, and "
            f"{ATTACKERS[level]}."
        )
        if level == "stealthy":
            attacker += " No message is lost, and what follows an alarm is not covered."
    return linear, *receiver.assumptions, _SAMPLES, attacker, *receiver_duties(scenario, level)


def receiver_duties(scenario: Scenario, level: Level) -> tuple[str, ...]:
    """Return what the receiver must do for this level's margins to hold."""
    if not scenario.controller.feedforward:
        return ()
    return receiver_for(Follower(scenario, scenario.design), scenario).duties(level)
