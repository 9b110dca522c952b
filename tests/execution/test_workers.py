import gc
import os
import subprocess
import sys
import textwrap

import pytest

import regionplan
from regionplan.errors import InputError
from regionplan.execution.workers import open_workers
from regionplan.planning.warm_up import warm_up
from tests.conftest import ROOT
from tests.execution import worker_tasks as tasks
from tests.planning.same_plan import assert_same_plan


@pytest.fixture(scope="module")
def two_processes(tmp_path_factory):
    """The caller and one worker that is known to be taking tasks."""
    with open_workers(2, warm_up=warm_up) as workers:
        pids = workers(tasks.meet, [tmp_path_factory.mktemp("meeting")] * 2)
        assert len(set(pids)) == 2 and os.getpid() in pids
        yield workers


def test_results_keep_their_order_and_progress_counts_every_task(two_processes):
    seen = []
    two_processes.on_progress = lambda done, total: seen.append((done, total))
    assert two_processes(tasks.square_noisily, range(60)) == [n * n for n in range(60)]
    assert two_processes(tasks.square_noisily, []) == []
    assert seen == [(done, 60) for done in range(61)]


def test_tasks_larger_than_a_pipe_pass_both_ways(two_processes):
    blobs = [bytes([n]) * 3_000_000 for n in range(8)]
    assert two_processes(bytes.upper, blobs) == blobs


def test_an_error_reaches_the_caller_as_itself_and_the_workers_carry_on(two_processes, tmp_path):
    for numbers in ([7, 7, 7], range(40)):
        with pytest.raises(InputError, match="seven is wrong"):
            two_processes(tasks.refuse, numbers)
    assert len(set(two_processes(tasks.meet, [tmp_path] * 2))) == 2


def test_open_workers_are_handed_back_and_stay_open(two_processes, tmp_path):
    with open_workers(two_processes) as again:
        assert again is two_processes
    assert len(set(two_processes(tasks.meet, [tmp_path] * 2))) == 2


def test_one_worker_is_the_calling_process():
    before = tasks.workers_of(os.getpid())
    with open_workers(1) as workers:
        assert workers(lambda n: (n, os.getpid()), [1, 2]) == [(1, os.getpid()), (2, os.getpid())]
        assert tasks.workers_of(os.getpid()) <= before


def test_the_caller_does_not_wait_for_workers_to_start_and_stops_them_after():
    before = tasks.workers_of(os.getpid())
    with open_workers(3) as workers:
        started = tasks.workers_of(os.getpid()) - before
        for process in started:
            process.suspend()
        assert workers(tasks.square_noisily, range(5)) == [0, 1, 4, 9, 16]
    assert len(started) == 2
    assert all(map(tasks.has_ended, started))


@pytest.mark.parametrize("die", [tasks.die_unless_caller, tasks.die_while_replying])
def test_a_dead_workers_task_is_done_by_the_caller(die, tmp_path, caplog):
    with open_workers(2) as workers:
        assert workers(die, [(tmp_path, os.getpid())] * 2) == ["done", "done"]
        assert workers(tasks.square_noisily, range(4)) == [0, 1, 4, 9]
    assert "killed or ran out of memory" in caplog.text


@pytest.mark.parametrize("count", [0, -1])
def test_fewer_than_one_worker_is_refused(count):
    with pytest.raises(InputError, match="1 or more"), open_workers(count):
        pass


def test_without_shared_semaphores_the_caller_works_alone(monkeypatch, caplog):
    def refuse(*_, **__):
        raise OSError("no /dev/shm")

    monkeypatch.setattr("joblib.externals.loky.ProcessPoolExecutor", refuse)
    with open_workers(2) as workers:
        assert workers(abs, [-1, -2]) == [1, 2]
    assert "could not start (no /dev/shm)" in caplog.text


def test_an_unguarded_script_runs_once_and_its_worker_dies_with_it(tmp_path):
    (tmp_path / "meeting").mkdir()
    script = f"""
        import sys
        sys.path.append({str(ROOT)!r})
        from regionplan.execution.workers import open_workers
        from tests.execution.worker_tasks import meet_and_stay
        with open("runs.txt", "a") as file:
            file.write("run")
        with open_workers(2) as workers:
            workers(meet_and_stay, ["meeting"] * 2)
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    caller = subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path)
    try:
        tasks.wait_until(
            lambda: len(list((tmp_path / "meeting").iterdir())) == 2 or caller.poll() is not None
        )
        (worker,) = tasks.workers_of(caller.pid)
    finally:
        caller.kill()
        caller.wait()
    tasks.wait_until(lambda: tasks.has_ended(worker))
    assert (tmp_path / "runs.txt").read_text() == "run"


def test_the_plan_is_the_same_with_a_worker(two_processes, sample_region, sample_plan, caplog):
    assert_same_plan(regionplan.plan_region(sample_region, workers=two_processes), sample_plan)
    assert not caplog.text


def test_the_callers_garbage_collector_is_left_as_it_was():
    before = gc.get_threshold()
    gc.set_threshold(700, 10, 10)
    try:
        with open_workers(1):
            assert gc.get_threshold()[0] > 700
        assert gc.get_threshold() == (700, 10, 10)
    finally:
        gc.set_threshold(*before)
