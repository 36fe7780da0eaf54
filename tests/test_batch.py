import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product

import pytest
from builders import HAZARD, command, problems_of, random_network, two_laterals, write_network

import gridbrace
from gridbrace.assessment import losses
from gridbrace.case import packed_study
from gridbrace.commands import jobs
from gridbrace.commands.arguments import SearchOptions
from gridbrace.parallel import cluster
from gridbrace.readers import writing

OFFERS = {"investments": {"dg": {"sites": "auto", "step_kw": 10, "total_kw": 100}}}
MASTER = """\
new circuit.c basekv=4.16 bus1=s
redirect parts\\LINES.dss
new loadshape.day npts=2 mult=(file=day.csv)
new load.a bus1=a kw=77 kv=4.16
set voltagebases=[4.16]
calcvoltagebases
"""


@pytest.fixture
def territory(tmp_path):
    """A template, five sound feeders and a broken one."""
    home = tmp_path / "home"
    for seed in range(4):
        write_network(home / f"f{seed}", random_network(seed, 9, ohm=0.2))
    (home / "dss/parts").mkdir(parents=True)
    (home / "dss/Master.dss").write_text(MASTER)
    (home / "dss/day.csv").write_text("1\n0.5\n")
    (home / "dss/parts/lines.dss").write_text("new line.l bus1=s bus2=a length=1 units=km\n")
    (home / "bad.dss").write_text("new circuit.c\nnew line.l bus1=a nonsense=1\n")
    batch = {"feeders": ["f?", "dss/Master.dss", "bad.dss"]}
    (home / "t.yaml").write_text(json.dumps(HAZARD | OFFERS | {"batch": batch}))
    return home / "t.yaml"


def test_a_batch_equals_its_feeders_alone_and_lists_the_broken(territory, tmp_path):
    done = command("batch", territory, "--workers", 1, "--out", tmp_path / "out")
    assert done.exit_code == 0
    result = gridbrace.load_result(tmp_path / "out")
    assert [(one.name, "line 2" in one.reason) for one in result.broken] == [("bad", True)]
    assert [one.risk for one in result.feeders] == sorted(
        (one.risk for one in result.feeders), reverse=True
    )
    assert list(result.table("ranking").feeder) == [*(one.name for one in result.feeders), "bad"]
    alone = gridbrace.plan(gridbrace.load_study(territory, {"network.file": "f1"}))
    own = next(one for one in result.feeders if one.name == "f1")
    assert (own.plan, own.before, own.after) == (alone.plan, alone.before, alone.after)
    assert "no such file" in problems_of(
        gridbrace.batch, territory, [tmp_path / "none.dss"], workers=1
    )


def test_a_table_or_a_study_gives_a_feeder_its_own_settings(tmp_path):
    write_network(tmp_path / "net", two_laterals())
    (tmp_path / "t.yaml").write_text(json.dumps(HAZARD))
    (tmp_path / "own.yaml").write_text("network: {file: net}\ncritical_loads: {buses: d}\n")
    (tmp_path / "list.csv").write_text(
        "Feeder;File;critical_loads.buses;Critical loads.weight;Owner\n"
        "007;net;a c;2,5;x\nplain;net;;;\n"
    )
    result = gridbrace.batch(
        tmp_path / "t.yaml", [tmp_path / "list.csv", tmp_path / "own.yaml"], workers=1
    )
    assert {one.name: one.total for one in result.feeders} == {
        "007": 650 + 1.5 * 130,
        "plain": 650,
        "own": 650 + 9 * 20,
    }
    assert any(warning.endswith("not used: Owner.") for warning in result.warnings)
    (tmp_path / "list.csv").write_text("file,risk.alpha\nnet,#DIV/0!\n")
    assert "row 2" in problems_of(gridbrace.batch, tmp_path / "t.yaml", tmp_path / "list.csv")


def test_one_budget_is_divided_best_along_the_frontiers(territory):
    feeders = [territory.parent / f"f{seed}" for seed in range(3)]
    result = gridbrace.batch(territory, feeders, budget=70_000, workers=1)
    table = result.table("frontiers")
    choices = product(*(own[["cost", "objective"]].values for _, own in table.groupby("feeder")))
    least = min(total[1] for total in map(sum, choices) if total[0] <= 70_000)
    assert table.query("chosen").objective.sum() == pytest.approx(least)
    assert 0 < result.cost <= 70_000
    study = gridbrace.load_study(territory, {"investments.budget": 70_000 / 3})
    assert result.benefit >= gridbrace.batch(study, feeders, workers=1).benefit
    assert gridbrace.batch(territory, feeders, budget=0, workers=1).cost == 0


def count_runs(monkeypatch, stop_after=None):
    names, real = [], jobs._result

    def counted(study, *rest):
        if len(names) == stop_after:
            raise KeyboardInterrupt
        names.append(study.name)
        return real(study, *rest)

    monkeypatch.setattr(jobs, "_result", counted)
    return names


def test_a_batch_resumes_and_notices_changed_inputs(territory, tmp_path, monkeypatch):
    arguments = "batch", territory, "--workers", 1, "--out", tmp_path / "out"

    def runs(stop_after=None):
        with monkeypatch.context() as patch:
            names = count_runs(patch, stop_after)
            assert command(*arguments).exit_code == (stop_after is not None)
        return names

    assert runs(stop_after=2) == ["f0", "f1"]
    assert not (tmp_path / "out").exists()
    assert runs() == ["f2", "f3", "dss", "bad"]
    assert gridbrace.load_result(tmp_path / "out") == gridbrace.load_result(
        gridbrace.save(
            gridbrace.batch(territory, workers=1, resume=tmp_path / "fresh"), tmp_path / "fresh"
        ).parent
    )
    assert not list(tmp_path.glob("**/.gridbrace-*"))
    with (territory.parent / "dss/parts/lines.dss").open("a") as file:
        file.write("new load.b bus1=a kw=1 kv=4.16\n")
    (territory.parent / "f3/capacitors.csv").write_text("name,bus,kvar\nc,s,1\n")
    assert runs() == ["f3", "dss", "bad"]
    arguments += ("--set", "risk.aversion=1")
    assert len(runs()) == 6


def test_a_sweep_resumes(territory, tmp_path, monkeypatch):
    arguments = "sweep", territory, "--set", "network.file=f1", "--preset", "budget", "--json"
    whole = json.loads(command(*arguments).stdout)
    for stop_after, count in ((4, 4), (None, 2), (None, 0)):
        with monkeypatch.context() as patch:
            names = count_runs(patch, stop_after)
            done = command(*arguments, "--out", tmp_path / "out")
        assert len(names) == count
    assert json.loads(done.stdout)["points"] == whole["points"]


KILLED_SAVE = """
import os, sys, pathlib
from gridbrace.readers import writing
left, real = [int(sys.argv[2])], pathlib.Path.replace
def replace(self, target):
    left[0] -= 1
    if left[0] < 0:
        os._exit(9)
    return real(self, target)
pathlib.Path.replace = replace
writing.write_folder(pathlib.Path(sys.argv[1]), {"b": b"new", "c": b"new", "result.json": b"new"})
"""


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name[0] != "."}


def test_a_kill_or_a_full_disk_leaves_the_earlier_result(tmp_path, monkeypatch):
    old = {"a": b"old", "b": b"old", "result.json": b"old"}
    writing.write_folder(tmp_path / "out", old)
    for moves in range(9):
        killed = subprocess.run(
            [sys.executable, "-c", KILLED_SAVE, tmp_path / "out", str(moves)], check=False
        )
        assert killed.returncode == 9
        assert "result.json" not in contents(tmp_path / "out") or contents(tmp_path / "out") == old
        writing.check_folder(tmp_path / "out", old)
        assert contents(tmp_path / "out") == old

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for name in ("out", "new"):
        with pytest.raises(gridbrace.GridbraceError, match="No space"):
            writing.write_folder(tmp_path / name, {"result.json": b"new"})
    assert (contents(tmp_path / "out"), os.listdir(tmp_path)) == (old, ["out"])  # noqa: PTH208


def test_a_packed_study_needs_none_of_the_senders_files(territory):
    study = gridbrace.load_study(territory, {"network.file": "dss/Master.dss"})
    job = partial(jobs.Job, command="assess", search=SearchOptions())
    here, packed = jobs._run(job(study)), packed_study.pack(study, with_files=True)
    shutil.rmtree(territory.parent)
    assert jobs._run_packed((packed, job)) == here
    assert len(here["inputs"]) == 3
    on_windows = {f"C:{path}".replace("/", "\\"): data for path, data in packed.files.items()}
    data = packed.data | {"network": {"file": next(iter(on_windows))}}
    there = jobs._run_packed((replace(packed, data=data, files=on_windows), job))
    assert (there["results"], set(there["inputs"])) == (here["results"], set(on_windows))


def test_local_processes_give_the_same_numbers_and_outlive_a_death(territory):
    assert gridbrace.batch(territory, workers=2) == gridbrace.batch(territory, workers=1)
    with cluster.worker_pool(None, 2) as pool:
        pool.start(0, os._exit, 1)
        pool.start(1, abs, -3)
        found = dict([pool.finished(), pool.finished()])
    assert isinstance(found[0], cluster.WorkerLostError) and found[1] == 3


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def dask_cluster(folder):
    """A scheduler and two workers on loopback, in a folder of their own."""
    folder.mkdir()
    port, quiet = free_port(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    worker = ["worker", address, *local, "--nthreads", "1", "--no-nanny"]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *line], cwd=folder, **quiet)
        for line in (["scheduler", "--port", str(port), *local], worker, worker)
    ]
    try:
        import distributed

        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_numbers_even_if_a_worker_is_killed(
    territory, tmp_path, monkeypatch
):
    study = gridbrace.load_study(territory, {"network.file": "f1", "risk.loss": "mwh"})
    monkeypatch.setattr(losses, "_BATCH_STATES", 100)
    starts, real = [], cluster._Dask.start
    with dask_cluster(tmp_path / "cluster") as (address, processes):

        def start(self, *task):
            real(self, *task)
            starts.append(task[1])
            if starts.count(jobs._run_packed) == 5:  # both workers hold tasks by now
                processes[1].send_signal(signal.SIGKILL)

        monkeypatch.setattr(cluster._Dask, "start", start)
        assert gridbrace.assess(study, scheduler=address) == gridbrace.assess(study)
        assert starts.count(losses._losses_of) >= 5
        monkeypatch.setattr(losses, "_BATCH_STATES", 100_000)
        assert gridbrace.batch(territory, scheduler=address) == gridbrace.batch(
            territory, workers=1
        )
        assert processes[1].poll() == -signal.SIGKILL
        vary = {"risk.aversion": [0, 1], "investments.dg.total_kw": [20, 60]}
        assert gridbrace.sweep(study, vary, scheduler=address) == gridbrace.sweep(study, vary)
        monkeypatch.setattr(cluster, "WORKERLESS_S", 0.5)
        processes[2].kill()
        with pytest.raises(gridbrace.GridbraceError, match="no workers"):
            gridbrace.batch(territory, scheduler=address)


def test_an_unreachable_scheduler_is_a_clear_error(territory, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.5)
    for address in (f"tcp://127.0.0.1:{free_port()}", "nonsense://127.0.0.1:1"):
        done = command("batch", territory, "--scheduler", address)
        assert (done.exit_code, "no Dask scheduler answers" in done.stderr) == (2, True)
