import os
import signal
import socket
import threading
import time

import pytest
from distributed import Client, LocalCluster

from objectives import Constraint, Metric
from redesign import InputError
from studies import gain_map, optimize


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    expected_study, expected_map = optimize(trials=80, jobs=1), gain_map(points=6, jobs=1)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        victim, journal, killed = (
            min(client.run(os.getpid).values()),
            tmp_path / "s/journal.log",
            threading.Event(),
        )

        def kill_mid_run():
            while not (journal.exists() and journal.stat().st_size):
                time.sleep(0.005)
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.set()

        threading.Thread(target=kill_mid_run, daemon=True).start()
        study = optimize(trials=80, out=tmp_path / "s", scheduler=cluster.scheduler_address)
        assert killed.is_set()
        # While only one thread is left, joblib works locally.
        client.wait_for_workers(2, timeout=60)
        sent = cluster.scheduler.n_tasks
        grid = gain_map(points=6, scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > sent > 0
        own = {
            "objective": Metric("effort", "", "minimize", "", lambda kp, kd, *_: kp + kd),
            "constraints": Constraint("soft", "", "", lambda kp, *_: 1 - kp),
            "points": 3,
        }
        remote = gain_map(**own, scheduler=cluster.scheduler_address).to_pandas()
        assert remote.equals(gain_map(**own, jobs=1).to_pandas())
        broken = Metric("broken", "", "minimize", "", lambda *_: 1 / 0)
        with pytest.raises(InputError, match='"broken" raised ZeroDivisionError'):
            gain_map(objective=broken, points=2, scheduler=cluster.scheduler_address)
    assert study.to_pandas().equals(expected_study.to_pandas())
    assert grid.to_pandas().equals(expected_map.to_pandas())


def test_a_scheduler_that_does_not_answer_is_bad_input():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            optimize(scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
