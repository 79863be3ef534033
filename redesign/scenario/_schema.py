"""The scenario: vehicle, link, noise, limits and the design in use. SI units throughout."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from redesign.parameters import HEADWAY, KD, KP, STANDSTILL, Parameter
from redesign.scenario._validation import Interval, Quantity, Section, lower_keys

NOMINAL = "nominal"
MAX_CASES = 32
LEAST_SETTLING_SAMPLES = 5

Lag = Annotated[float, Quantity("s", 0.01, 5)]
Delay = Annotated[float, Quantity("s", 0, 3)]
AccelerationNoise = Annotated[float, Quantity("m/s²", 0, 5)]
MeasurementNoise = Annotated[float, Quantity("", 0, 5)]
DistanceNoise = Annotated[float, Quantity("m", 0, 5)]
SpeedNoise = Annotated[float, Quantity("m/s", 0, 5)]
Pair = tuple[float, float]


class Vehicle(Section):
    tau: Lag = Field(default=0.1, description="driveline lag")
    actuator_delay: Delay = Field(default=0.2, description="from a command to the driveline")
    length: Annotated[float, Quantity("m", 0.1, 60)] = Field(
        default=4.5, description="used for road capacity only"
    )


class Link(Section):
    delay: Delay = Field(default=0.1, description="whole latency, message period included")
    sample_time: Annotated[float, Quantity("s", 0.001, 1)] = Field(
        default=0.1, description="period of the messages and of the monitor"
    )


class Envelope(Section):
    """What the predecessor may do."""

    speed: Annotated[Pair, Interval("m/s", 0, 80)] = Field(
        default=(0.0, 35.0), description="least and greatest speed"
    )
    acceleration: Annotated[Pair, Interval("m/s²", -15, 15, spans_zero=True)] = Field(
        default=(-2.5, 3.0), description="hardest braking and acceleration commanded"
    )


class Noise(Section):
    """Peak bounds."""

    link: AccelerationNoise = Field(default=0.01, description="on the acceleration in the message")
    measurement: MeasurementNoise = Field(
        default=0.1414, description="norm of the noise on the monitor's five measurements"
    )
    distance: DistanceNoise = Field(default=0.1, description="on the controller's gap")
    velocity: SpeedNoise = Field(default=0.01, description="on the controller's relative speed")


class Critical(Section):
    """The states that count as harm."""

    min_gap: Annotated[float, Quantity("m", 0, 100)] = Field(
        default=0.0, description="a smaller gap is a collision"
    )
    speed_limit: Annotated[float, Quantity("m/s", 0.1, 100)] = Field(
        default=40.0, description="a greater speed is harm"
    )
    speed_weight: Annotated[float, Quantity("s", 0.001, 1000)] = Field(
        default=1.0, description="metres of margin that 1 m/s is worth"
    )


def _folded(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


class MonitorChoice(Section):
    kind: Annotated[Literal["iss", "tuned"], BeforeValidator(_folded)] = Field(
        default="iss", description='"iss", or "tuned", which is tighter and trusts the model more'
    )
    settling_time: Annotated[float, Quantity("s", 0.5, 300)] = Field(
        default=20.0, description='of the "tuned" estimator'
    )


def _value(parameter: Parameter) -> Quantity:
    return Quantity(parameter.unit, *parameter.allowed)


def _span(parameter: Parameter) -> Interval:
    return Interval(parameter.unit, *parameter.allowed, single=True)


class Design(Section):
    """The design in use today: the baseline."""

    kp: Annotated[float, _value(KP)] = Field(default=KP.default, description=KP.meaning)
    kd: Annotated[float, _value(KD)] = Field(default=KD.default, description=KD.meaning)
    h: Annotated[float, _value(HEADWAY)] = Field(
        default=HEADWAY.default, description=HEADWAY.meaning
    )
    s: Annotated[float, _value(STANDSTILL)] = Field(
        default=STANDSTILL.default, description=STANDSTILL.meaning
    )

    def replace(self, **changes: float | str) -> "Design":
        """Return a validated copy with some of kp, kd, h and s changed."""
        values: dict[str, Any] = dict(self) | changes
        return Design(**values)


class Search(Section):
    """Where a study looks: a range, or one number to hold it fixed."""

    kp: Annotated[Pair, _span(KP)] = Field(default=KP.search, description=KP.meaning)
    kd: Annotated[Pair, _span(KD)] = Field(default=KD.search, description=KD.meaning)
    h: Annotated[Pair, _span(HEADWAY)] = Field(default=HEADWAY.search, description=HEADWAY.meaning)
    s: Annotated[Pair, _span(STANDSTILL)] = Field(
        default=STANDSTILL.search, description=STANDSTILL.meaning
    )


class Limits(Section):
    """Without these the answer is always "drive far apart"."""

    cruise_speed: Annotated[float, Quantity("m/s", 0.1, 80)] = Field(
        default=30.0, description="where max_gap and road capacity are taken"
    )
    max_gap: Annotated[float, Quantity("m", 0.1, 1000)] = Field(
        default=18.0, description="greatest s + h * cruise_speed"
    )
    min_phase_margin: Annotated[float, Quantity("deg", 0, 90)] = Field(
        default=35.0, description="least phase margin of the loop"
    )
    max_noise_acceleration: Annotated[float, Quantity("m/s²", 0, 100)] = Field(
        default=0.5, description="greatest peak caused by noise alone"
    )
    min_critical_distance: Annotated[float, Quantity("m", -1000, 1000)] | None = Field(
        default=None, description="least critical distance, m"
    )


class CaseVehicle(Section):
    tau: Lag | None = None
    actuator_delay: Delay | None = None


class CaseLink(Section):
    delay: Delay | None = None


class CaseNoise(Section):
    link: AccelerationNoise | None = None
    measurement: MeasurementNoise | None = None
    distance: DistanceNoise | None = None
    velocity: SpeedNoise | None = None


class Case(Section):
    """An operating condition that overrides lag, delays or noise."""

    name: str = Field(min_length=1, max_length=100)
    vehicle: CaseVehicle = CaseVehicle()
    link: CaseLink = CaseLink()
    noise: CaseNoise = CaseNoise()

    def overrides(self) -> dict[str, dict[str, float]]:
        """Return the keys that the case sets, table by table."""
        return self.model_dump(exclude={"name"}, exclude_none=True)


class Scenario(Section):
    """Everything that a verdict depends on. Frozen, hashable and picklable; every key is optional.

    Tables may be given as dicts, and numbers as text with a unit:
    `Scenario(link={"delay": "20 ms"})`. Bad values raise `InputError`.
    """

    vehicle: Vehicle = Vehicle()
    link: Link = Link()
    envelope: Envelope = Envelope()
    noise: Noise = Noise()
    critical: Critical = Critical()
    monitor: MonitorChoice = MonitorChoice()
    design: Design = Design()
    search: Search = Search()
    limits: Limits = Limits()
    cases: tuple[Case, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.cases) > MAX_CASES:
            raise ValueError(f"cases has {len(self.cases)} entries. Allowed: up to {MAX_CASES}.")
        names = [NOMINAL, *(case.name for case in self.cases)]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(
                    f'cases.name = "{name}" is taken. Each case needs a name of its own, '
                    f'and "{NOMINAL}" is the scenario itself.'
                )
        settling, period = self.monitor.settling_time, self.link.sample_time
        if self.monitor.kind == "tuned" and settling < LEAST_SETTLING_SAMPLES * period:
            raise ValueError(
                f"monitor.settling_time = {settling:g} contradicts link.sample_time = {period:g}. "
                f"Allowed: at least five samples, {LEAST_SETTLING_SAMPLES * period:g} s."
            )
        return self

    def replace(self, **tables: Any) -> "Scenario":
        """Return a validated copy with some keys changed: `replace(link={"delay": 0.2})`."""
        values = dict(self)
        for name, table in lower_keys(tables).items():
            merge = isinstance(table, Mapping) and isinstance(values.get(name), Section)
            values[name] = dict(values[name]) | lower_keys(table) if merge else table
        return Scenario(**values)

    def by_case(self) -> dict[str, "Scenario"]:
        """Return one scenario without cases for "nominal" and for each listed case."""
        if not self.cases:
            return {NOMINAL: self}
        listed = {case.name: self.replace(cases=(), **case.overrides()) for case in self.cases}
        return {NOMINAL: self.replace(cases=()), **listed}
