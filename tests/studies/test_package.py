import subprocess
import sys


def test_the_plots_are_there_after_import_but_load_only_when_used():
    probe = (
        "import sys, studies; print('matplotlib' in sys.modules, "
        "'plots' in dir(studies), studies.plots.plot_map.__name__)"
    )
    printed = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout
    assert printed.split() == ["False", "True", "plot_map"]


def test_what_workers_run_for_a_report_does_not_make_them_import_the_heavy_libraries():
    probe = (
        "import sys, studies.parallel._chunks, studies.maps._samples, studies.sizing._changes, "
        "studies.reporting._replays; print({'pandas', 'optuna', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout
    assert printed.strip() == "set()"
