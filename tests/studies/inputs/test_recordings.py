"""Logs whose signals have clocks of their own: ASAM MDF, MAT files, and a file for each topic."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from redesign import InputError
from studies import read_leader, read_log

# The radar starts first, and ticks between the speed's samples.
FAST, SLOW = 7 + np.arange(101) * 0.02, 6.93 + np.arange(23) * 0.1


def speed(time):
    return 10 + (time - 7)


def gap(time):
    return 30 - 2 * (time - 7)


def check(log):
    """Both are straight lines, so a clock that is mixed up or shifted shows."""
    time = np.arange(101) * 0.02
    expected = np.column_stack([time, 10 + time, 30 - 2 * time])
    assert log[["time", "speed", "gap"]].to_numpy() == pytest.approx(expected, abs=1e-5)


@pytest.fixture
def mdf(tmp_path):
    asammdf = pytest.importorskip("asammdf", reason="needs the mdf extra")

    def write(*groups, version="4.10"):
        with asammdf.MDF(version=version) as content:
            for time, channels in groups:
                content.append([asammdf.Signal(timestamps=time, **one) for one in channels])
            return content.save(tmp_path / "log.mf4", overwrite=True)

    return write


def channel(name, samples, unit="", **more):
    return {"name": name, "samples": samples, "unit": unit, **more}


WHEELS = FAST, [channel("VehSpd", 3.6 * speed(FAST), "km/h")]
RADAR = SLOW, [channel("Obj0.dx", gap(SLOW), "m")]


@pytest.mark.parametrize("version", ["3.30", "4.10"])
def test_mdf_channels_keep_their_own_clocks_and_units(mdf, version):
    path = mdf(RADAR, WHEELS, version=version)
    check(read_log(path, columns=["gap=Obj0.dx"]))
    assert read_leader(path)[1] == pytest.approx(speed(FAST))


def test_mdf_values_are_converted_and_invalid_ones_are_blank(mdf):
    raw = np.round(100 * speed(FAST)).astype("u2")
    raw[50], lost = 65535, np.arange(len(SLOW)) == 5
    scaled = {"val_0": 65535, "text_0": b"SNA", "default_addr": {"a": 0.01, "b": 0}}
    radar = channel("range", np.where(lost, 0, gap(SLOW)), "m", invalidation_bits=lost)
    log = read_log(mdf((FAST, [channel("v", raw, "m/s", conversion=scaled)]), (SLOW, [radar])))
    assert len(log) == 100
    assert log["speed"].tolist() == pytest.approx(10 + log["time"])
    assert log["gap"].tolist() == pytest.approx(30 - 2 * log["time"])


def test_a_mode_on_its_own_clock_selects_by_its_text(mdf):
    names = {"val_0": 0, "text_0": b"Off", "val_1": 1, "text_1": b"Active"}
    mode = channel("AccState", np.array([0, 1, 0], "u1"), conversion=names)
    log = read_log(mdf(WHEELS, (FAST[[0, 25, 75]], [mode])), where=["AccState=active"])
    assert log["time"].iloc[[0, -1]].tolist() == [0.5, 1.48]


def test_mdf_errors_list_the_channels_and_tell_twins_apart(mdf):
    many = [channel(f"flag{number}", np.zeros(len(SLOW))) for number in range(40)]
    path = mdf((SLOW, many), WHEELS, (SLOW, [channel("VehSpd", speed(SLOW) + 1, "m/s")]))
    with pytest.raises(InputError, match=r'no column "vx".* are: group2/VehSpd, group3/VehSpd, f'):
        read_log(path, columns=["speed=vx"])
    with pytest.raises(InputError, match="fits several"):
        read_log(path, columns=["speed=VehSpd"])
    assert read_log(path, columns=["speed=group2/VehSpd"])["speed"][0] == pytest.approx(10)


@pytest.mark.filterwarnings("error")
def test_an_mdf_file_that_cannot_be_used_says_why(mdf, file, monkeypatch, capfd):
    with pytest.raises(InputError, match="raw bus frames"):
        read_log(mdf((FAST, [channel("CAN_DataFrame.ID", np.zeros(len(FAST)))])))
    cut = file(mdf(WHEELS).read_bytes()[:100])
    with pytest.raises(InputError, match="not a readable ASAM MDF file"):
        read_log(cut)
    assert capfd.readouterr().err == ""
    monkeypatch.setitem(sys.modules, "asammdf", None)
    with pytest.raises(InputError, match=r"cacc-redesign\[mdf\]"):
        read_log(cut)


# As long as the speed's clock, so that only the names can tell which belongs to the gap.
OTHER = np.linspace(6.5, 9.5, len(FAST))
MAT_FILES = {
    "vectors": {"t": FAST, "speed": speed(FAST), "gap": gap(FAST), "mass": 1500, "driver": "A"},
    "a struct": {"log": {"Time": FAST, "speed": speed(FAST)[:, None], "gap": gap(FAST)}},
    "named clocks": {"t_gap": OTHER, "gap": gap(OTHER), "t_speed": FAST, "speed": speed(FAST)},
    "a main clock": {"time": FAST, "speed": speed(FAST), "gap": gap(OTHER), "gap_time": OTHER},
    "a struct each": {
        "speed": {"time": FAST, "data": 3.6 * speed(FAST), "unit": "km/h"},
        "gap": {"time": OTHER, "signals": {"values": gap(OTHER), "dimensions": 1}},
    },
    "labelled signals": {
        "scope": {
            "time": FAST,
            "signals": [
                {"values": gap(FAST), "label": "gap"},
                {"values": speed(FAST), "label": "speed"},
            ],
        }
    },
    "a matrix each": {"speed": np.c_[FAST, speed(FAST)], "gap": np.array([SLOW, gap(SLOW)])},
    "a matrix and a clock": {"tout": FAST, "speed": speed(FAST), "gap": np.c_[FAST, gap(FAST)]},
    "milliseconds": {"time_ms": 1000 * FAST, "speed": speed(FAST), "gap": gap(FAST)},
}


@pytest.mark.parametrize("layout", MAT_FILES)
def test_each_signal_of_a_mat_file_finds_its_clock(tmp_path, layout):
    savemat(tmp_path / "log.mat", MAT_FILES[layout], do_compression=True)
    check(read_log(tmp_path / "log.mat"))


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_bare_matrix_is_read_by_number(tmp_path, version):
    savemat(tmp_path / "log.mat", {"run": np.c_[FAST, gap(FAST), speed(FAST)]}, format=version)
    check(read_log(tmp_path / "log.mat", columns=["speed=3", "gap=run.2"]))


def test_a_mat_file_asks_which_of_two_clocks_is_meant(tmp_path):
    savemat(path := tmp_path / "log.mat", {"t_a": OTHER, "t_b": FAST, "speed": speed(FAST)})
    with pytest.raises(InputError, match="t_a, t_b could each be the time"):
        read_log(path)
    assert read_log(path, columns=["time=t_b"])["time"].max() == 2
    savemat(path, {"tout": FAST, "yout": np.c_[OTHER, gap(FAST), speed(FAST)]})
    with pytest.raises(InputError, match=r"yout\.1, tout could each be the time"):
        read_log(path, columns=["speed=yout.3"])
    check(read_log(path, columns=["time=tout", "gap=yout.2", "speed=yout.3"]))


def test_a_mat_file_without_a_clock_takes_a_rate(tmp_path):
    savemat(path := tmp_path / "log.mat", {"speed": speed(FAST), "gap": gap(FAST), "k": [1, 2]})
    with pytest.raises(InputError, match="--rate"):
        read_log(path)
    check(read_log(path, rate=50))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF",
            "version 7.3.*'-v7'",
        ),
        (b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + bytes(range(40)), "not a readable MATLAB"),
        (b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM", "no signal in it"),
    ],
)
def test_a_mat_file_that_cannot_be_used_says_why(file, content, message):
    with pytest.raises(InputError, match=message):
        read_log(file(content))


@pytest.fixture
def topics(tmp_path):
    """As `rostopic echo -p` writes them, but for one in seconds."""
    nanoseconds = 1_650_000_000 * 10**9 + np.round(FAST * 1e9).astype(int)
    odometry = {"%time": nanoseconds, "field.header.seq": range(101), "field.linear.x": speed(FAST)}
    pd.DataFrame(odometry).to_csv(tmp_path / "odom.csv", index=False)
    radar = {"Time": 1_650_000_000 + SLOW, "data": gap(SLOW)}
    pd.DataFrame(radar).to_csv(tmp_path / "gap.csv", index=False)
    (tmp_path / "notes.txt").write_text("Dry road.\n")
    return tmp_path


@pytest.mark.parametrize("name", ["odom/field.linear.x", "linear.x:m/s"])
def test_a_folder_is_one_log_with_a_file_for_each_signal(topics, name):
    check(log := read_log(topics, columns={"speed": name}))
    assert "Files left out: 1" in log.attrs["notes"][1]


def test_a_folder_lists_its_signals_and_never_joins_unrelated_clocks(topics):
    with pytest.raises(InputError, match=r"are: gap/data, odom/field\.header\.seq, odom/field\.l"):
        read_log(topics)
    columns = {"speed": "linear.x"}
    with pytest.raises(InputError, match="share their rows"):
        read_log(topics, columns=columns, rate=50)
    pd.DataFrame({"t": SLOW, "data": gap(SLOW)}).to_csv(topics / "gap.csv", index=False)
    with pytest.raises(InputError, match="no time in common"):
        read_log(topics, columns=columns)


def test_several_targets_in_one_topic_are_not_mixed(topics):
    radar = {"Time": 1_650_000_000 + SLOW.repeat(2), "data": np.tile([20, 60], len(SLOW))}
    pd.DataFrame(radar).to_csv(topics / "gap.csv", index=False)
    with pytest.raises(InputError, match="several vehicles"):
        read_log(topics, columns={"speed": "linear.x"})


def test_the_speed_of_the_car_ahead_is_not_taken_for_this_cars(tmp_path):
    for name, offset in (("lead", 5), ("can", 0)):
        frame = pd.DataFrame({"time": FAST, "speed": speed(FAST) + offset})
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    log = read_log(tmp_path, optional=["predecessor_speed"])
    assert log.iloc[0][["speed", "predecessor_speed"]].tolist() == [10, 15]
