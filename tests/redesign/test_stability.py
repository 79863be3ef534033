import numpy as np
import pytest

from redesign import Design, Scenario
from redesign.certificate import Loop
from tests.support import loop_of, random_scenario, string_gain


@pytest.mark.parametrize(
    ("actuator", "expected"),
    [(0.0, [0.243, 0.385, 0.547, 0.672]), (0.2, [0.252, 0.400, 0.568, 0.699])],
)
def test_reference_headways(actuator, expected):
    scenario = Scenario(vehicle={"actuator_delay": actuator})
    found = [
        loop_of(scenario.replace(link={"delay": delay})).min_headway
        for delay in (0.02, 0.05, 0.1, 0.15)
    ]
    assert found == pytest.approx(expected, abs=6e-4)
    assert loop_of(scenario).fallback_min_headway == pytest.approx(3.162, abs=6e-4)


@pytest.mark.parametrize(
    "scenario",
    [
        *map(random_scenario, range(6)),
        Scenario(vehicle={"actuator_delay": 0}, design={"kp": 1, "kd": 0.102}),  # a sharp resonance
        Scenario(
            vehicle={"actuator_delay": 0, "tau": 0.01},
            link={"delay": 3},
            design={"kp": 90, "kd": 20},
        ),
    ],
)
def test_least_headway_matches_a_dense_grid_of_the_definition(scenario):
    design, vehicle = scenario.design, scenario.vehicle
    frequencies = np.geomspace(1e-2, 100, 1_000_000)
    s = 1j * frequencies
    loop = (
        (design.kp + design.kd * s)
        * np.exp(-vehicle.actuator_delay * s)
        / (s * s * (vehicle.tau * s + 1))
    )
    t = np.abs((loop + np.exp(-scenario.link.delay * s)) / (1 + loop))
    dense = (np.sqrt(np.maximum(t**2 - 1, 0)) / frequencies).max()
    assert loop_of(scenario).min_headway == pytest.approx(dense, rel=1e-4, abs=1e-5)
    gain = string_gain(scenario, design, frequencies[::1000])
    assert gain == pytest.approx((t / np.abs(1 + design.h * s))[::1000], rel=1e-6)


def test_phase_margin_has_the_sign_that_the_poles_give():
    random = np.random.default_rng(0)
    signs = set()
    for _ in range(200):
        scenario = Scenario(
            vehicle={"tau": random.uniform(0.05, 0.8), "actuator_delay": random.uniform(0, 0.5)}
        )
        design = Design(kp=random.uniform(0.05, 3), kd=random.uniform(0.1, 4))
        stable = Loop(scenario, design).phase_margin > 0
        assert stable == (Loop(scenario, design).responses.radius < 1)
        signs.add(stable)
    assert signs == {True, False}


def test_without_delay_the_boundary_is_kd_equal_to_kp_tau():
    scenario = Scenario(vehicle={"actuator_delay": 0, "tau": 0.3})
    assert Loop(scenario, Design(kp=2, kd=0.6)).phase_margin == pytest.approx(0, abs=1e-9)
