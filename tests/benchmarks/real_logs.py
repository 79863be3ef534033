"""Identify and monitor a real car: CACC_LOGS=FOLDER python -m tests.benchmarks.real_logs

The folder holds control_test_priu_log_*.dat from https://github.com/jspring/CDA_CACC: a Prius in a
CACC platoon, at 50 Hz. They have no header, so the meaning of each column is inferred.
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np

from redesign import InputError, Scenario
from studies import identify, monitor_log, read_log

COLUMNS = {"time": 8, "speed": 14, "gap": 21, "relative_speed": 22, "command": 28, "message": 54}
# Engaged, and third in the platoon: only there is the message's column known.
WHERE = {11: 2, 12: 3}
FITTED = ("11_11_48", "12_19_35", "12_30_17", "13_52_52")
# Runs begin and end with drivers overriding while the mode still reads "engaged". The car in front
# then sends a steady 2.5 m/s², its limit. This rule looks at no residual.
SATURATED, SATURATED_SECONDS, CLEARANCE = 2.0, 2.0, 3.0
SHORTEST, ATTACK_EVERY, ATTACK_NEEDS = 30, 10, 20


def cruising(log):
    """Return the longest unbroken part that keeps clear of saturated messages."""
    rows = round(SATURATED_SECONDS / log.attrs["steps"]["message"])
    reach = round(2 * (SATURATED_SECONDS + CLEARANCE) / log.attrs["steps"]["message"])
    held = log["message"].rolling(rows, center=True, min_periods=1).min() > SATURATED
    near = held.rolling(reach, center=True, min_periods=1).max() > 0
    parts = log[~near].groupby([near.cumsum(), "stretch"])["time"].agg(["min", "max"])
    return max(parts.itertuples(index=False), key=lambda one: one[1] - one[0], default=(0, 0))


def guard_figures(name, scenario, runs, parts):
    """Print what the guard cuts of honest messages, and how much of a lie it passes."""
    quiet = [one for one in parts if not monitor_log(one[0], scenario, **one[1]).alarms]
    groups = {
        "All engaged": [(log, {}) for log in runs],
        "Cruising": parts,
        f"The {len(quiet)} cruising parts without an alarm": quiet,
    }
    scenario = scenario.replace(monitor={"kind": "guard"})
    print(f"\nThe {name} guard: {scenario.monitor.band} m/s, {scenario.monitor.memory:g} s")
    for label, windows in groups.items():
        cut = [monitor_log(log, scenario, **window).to_pandas()["cut"] for log, window in windows]
        print(f"{label}: it cuts {np.mean(np.concatenate(cut) != 0):.2%} of the messages")
    passed = [
        monitor_log(
            log,
            scenario,
            start=window["start"],
            end=onset + ATTACK_NEEDS,
            attack="bias",
            attack_start=onset,
        ).false_speed_passed
        for log, window in parts
        for onset in onsets(window)
    ]
    print(
        f"Of a bias of 1 m/s² for {ATTACK_NEEDS} s it passes {min(passed):.1f} to "
        f"{max(passed):.1f} m/s, median {np.median(passed):.1f} m/s, at {len(passed)} moments"
    )


def onsets(window):
    return np.arange(window["start"] + 5, window["end"] - ATTACK_NEEDS, ATTACK_EVERY)


def real_logs(folder):
    logs = {}
    for path in sorted(folder.glob("control_test_priu_log_*.dat")):
        try:
            logs[path.stem.partition("log_")[2]] = read_log(path, columns=COLUMNS, where=WHERE)
        except InputError:
            continue  # never engaged in third place
    fitted = [name for name in logs if name.endswith(FITTED)]
    result = identify([logs[name] for name in fitted])
    tables = (one.round(3).to_string() for one in (result.to_pandas(), result.bounds))
    print(result.summary, *tables, sep="\n\n")
    print("\nrun, seconds engaged, alarm episodes; cruising part, episodes, peak statistic")
    totals, detections, parts = np.zeros(6), [], []
    for name, log in logs.items():
        start, end = cruising(log)
        if name in fitted:
            continue
        whole = monitor_log(log, result.scenario)
        totals[:3] += 1, whole.seconds, len(whole.episodes)
        line = f"{name}  {whole.seconds:4.0f} s  {len(whole.episodes)}"
        if end - start >= SHORTEST:
            window = {"start": start, "end": end}
            part = monitor_log(log, result.scenario, **window)
            parts.append((log, window))
            totals[3:] += 1, part.seconds, len(part.episodes)
            line += (
                f";  {start:.0f} to {end:.0f} s  {len(part.episodes)}  {part.peak_statistic:.2f}"
            )
            detections += [
                monitor_log(
                    log, result.scenario, attack="bias", attack_start=onset, **window
                ).detection_time
                for onset in onsets(window)
            ]
        print(line)
    print("\nAll engaged: {:.0f} runs, {:.0f} s, {:.0f} episodes".format(*totals[:3]))
    print("Cruising: {:.0f} runs, {:.0f} s, {:.0f} episodes".format(*totals[3:]))
    times = [one for one in detections if one is not None]
    print(
        f"A bias of 1 m/s² is detected {len(times)} times of {len(detections)}, after "
        f"{min(times):.1f} to {max(times):.1f} s, median {np.median(times):.1f} s"
    )
    runs = [log for name, log in logs.items() if name not in fitted]
    guard_figures("identified", result.scenario, runs, parts)
    default = Scenario().monitor
    usual = result.scenario.replace(monitor={"band": default.band, "memory": default.memory})
    guard_figures("default", usual, runs, parts)


if __name__ == "__main__":
    if "CACC_LOGS" not in os.environ:
        sys.exit("Set CACC_LOGS to the folder with control_test_priu_log_*.dat.")
    real_logs(Path(os.environ["CACC_LOGS"]))
