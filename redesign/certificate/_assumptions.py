"""What a bound assumes, in words: of the car, of the attacker and of the receiver."""

from redesign.receivers import Receiver
from redesign.scenario import Level, Scenario, message_range

ATTACKERS: dict[Level, str] = {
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
    users = "the controller" if level == "any" else "the monitor and the controller"
    period, limits = scenario.link.sample_time, message_range(scenario, level)
    cut = f", cut it to [{limits[0]:g}, {limits[1]:g}] m/s²," if limits else ""
    duties = [
        f"The receiver must take one message every {period:g} s{cut} and give that same value to "
        f"{users}."
    ]
    if level == "fallback":
        duties.append(
            f"From {scenario.threat.reaction_time:g} s after an alarm at the latest, it must put "
            "zero in place of every further message, for good."
        )
    return tuple(duties)
