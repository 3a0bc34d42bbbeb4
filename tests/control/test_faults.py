"""Real processes on loopback: each fault ends in recovery or a clear error."""

import os
import resource
import signal
import socket
import sys
import time
from pathlib import Path

import pytest
from support.processes import (
    DPACT,
    EXAMPLES,
    children,
    dpact,
    is_alive,
    logged_slots,
    running,
    serve,
    serving,
    sets,
    started,
    wait_until,
)
from support.proxy import unreliable_proxy
from support.runs import PLANNER, assert_same_slots, play

import dpact_sdr

LONG = {"slots": 6000}
ENDLESS = {"slots": 10**8, "policy": "uniform", "backend.timeout_s": 1}


@pytest.fixture(scope="module")
def clean():
    return play(LONG)


def test_a_seed_gives_the_same_log_in_process_and_over_zeromq(clean):
    dpact_sdr.run(LONG, out="run")
    assert_same_slots("run", clean)


def test_an_unreliable_link_to_a_backend_of_protocol_1_changes_nothing(ipc):
    settings = {"slots": 1500, "policy": "exp3", "risk.source": "none"}
    with serving(sys.executable, EXAMPLES / "python/pyzmq_backend.py", ipc):
        dpact_sdr.run(None, settings | {"backend.endpoint": ipc}, out="clean")
        with unreliable_proxy(ipc) as (endpoint, mischief):
            dpact_sdr.run(None, settings | {"backend.endpoint": endpoint}, out="run")
    assert len(mischief) == 10
    assert_same_slots("run", "clean")


def test_an_unreliable_link_changes_nothing(clean):
    with serve() as backend, unreliable_proxy(backend.endpoint) as (endpoint, mischief):
        dpact_sdr.run(LONG, {"backend.endpoint": endpoint}, out="run")
    assert len(mischief) == 10 and min(mischief.values()) > 10
    assert_same_slots("run", clean)  # a slot played or learned twice would change all after it


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_controller_leaves_no_orphan_and_resumes(how, clean):
    with running("run", LONG) as run:
        (backend,) = children(run.pid)
        flushed = logged_slots("run")
        run.send_signal(how)
        error = run.communicate(timeout=20)[1]
    wait_until(lambda: not is_alive(backend), 10)
    assert flushed <= logged_slots("run") < LONG["slots"]
    if how == signal.SIGKILL:
        with Path("run/slots.arrows").open("ab") as log:
            log.write(b"\xff\xff\xff\xff\x80\x01\x00\x00half a batch")
    else:
        assert run.returncode == 130 and "dpact run --resume run" in error
    dpact("run", "--resume", "run")
    assert_same_slots("run", clean)


def test_a_paused_backend_dies_with_its_controller():
    with running("run", ENDLESS | {"backend.timeout_s": 60}) as run:
        (backend,) = children(run.pid)
        os.kill(backend, signal.SIGSTOP)
    wait_until(lambda: not is_alive(backend), 10)


@pytest.mark.parametrize(
    ("how", "cause"), [(signal.SIGKILL, "was killed"), (signal.SIGSTOP, "did not answer slot")]
)
def test_a_backend_that_dies_or_hangs_is_reported_and_reaped(how, cause):
    with running("run", ENDLESS) as run:
        (backend,) = children(run.pid)
        os.kill(backend, how)
        error = run.communicate(timeout=20)[1]
    assert run.returncode == 1 and cause in error and "Traceback" not in error
    assert not is_alive(backend)
    assert f"{logged_slots('run')} slots are saved" in error
    assert dpact_sdr.replay("run").matches


@pytest.mark.parametrize("who", ["controller", "backend"])
def test_either_side_may_pause(who, clean):
    timeout_s = 1 if who == "controller" else 10  # its own pause is not the backend's delay
    with running("run", LONG | {"backend.timeout_s": timeout_s}) as run:
        pid = run.pid if who == "controller" else children(run.pid)[0]
        os.kill(pid, signal.SIGSTOP)
        time.sleep(1.5)
        os.kill(pid, signal.SIGCONT)
        assert run.wait(100) == 0
    assert_same_slots("run", clean)


def test_a_run_outlives_a_restart_of_its_backend(ipc, clean):
    settings = LONG | {"backend.endpoint": ipc, "backend.timeout_s": 60}
    with serve(ipc) as first, running("run", settings) as run:
        first.kill()
        first.wait()
        with serve(ipc):
            error = run.communicate(timeout=100)[1]
    assert run.returncode == 0 and "reconnecting" in error
    assert_same_slots("run", clean)


def test_a_second_controller_is_refused_until_the_first_has_gone():
    with serve() as backend:
        endpoint = {"backend.endpoint": backend.endpoint}
        with running("run", ENDLESS | endpoint | {"backend.timeout_s": 10}) as first:
            with pytest.raises(dpact_sdr.BackendError, match="serving another controller"):
                dpact_sdr.run(None, ENDLESS | endpoint)
            assert "another process is writing" in dpact("run", "--resume", "run", code=2).stderr
            assert first.poll() is None
        assert dpact_sdr.run({"slots": 10}, endpoint).slots == 10
        backend.send_signal(signal.SIGINT)
        assert backend.wait(10) == 0


def test_an_absent_backend_is_reported(ipc):
    error = dpact("run", *sets(ENDLESS | {"backend.endpoint": ipc}), code=1).stderr
    assert f"no answer from the backend at {ipc} within 1 s" in error
    assert not list(Path("runs").iterdir())


def test_an_address_in_use_is_reported(ipc):
    with socket.create_server(("127.0.0.1", 0)) as taken, serve(ipc):
        for endpoint in (f"tcp://127.0.0.1:{taken.getsockname()[1]}", ipc):
            assert "already in use" in dpact("serve", "--bind", endpoint, code=1).stderr


def test_a_full_disk_loses_no_flushed_slot(clean):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    error = dpact("run", "--out", "run", *sets(LONG), code=1, preexec_fn=limit_file_size).stderr
    assert "slots.arrows: cannot write" in error
    assert logged_slots("run") > 0 and f"{logged_slots('run')} slots are saved" in error
    dpact_sdr.resume("run", in_process=True)
    assert_same_slots("run", clean)


@pytest.mark.parametrize("room", [0, 3000])
def test_a_disk_that_is_full_at_the_start_leaves_nothing_in_the_way(room):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    command = "run", "--out", "run", "--set=slots=20", "--set=policy=fixed"
    with serve() as backend:  # ours would need room for its own output
        command += (f"--set=backend.endpoint={backend.endpoint}",)
        assert "cannot write" in dpact(*command, code=1, preexec_fn=limit_file_size).stderr
        assert not list(Path("run").iterdir())
        Path("run/slots.arrows").touch()  # as an earlier release left it
        assert "never started" in dpact("run", "--resume", "run", code=2).stderr
        dpact(*command)


def test_slots_are_flushed_while_the_backend_hangs():
    with running("run", ENDLESS | {"backend.timeout_s": 60}) as run:
        os.kill(children(run.pid)[0], signal.SIGSTOP)
        time.sleep(1.5)
        flushed = logged_slots("run")
        run.send_signal(signal.SIGINT)
        assert run.wait(20) == 130
    assert logged_slots("run") == flushed


@pytest.mark.parametrize(
    "settings",
    [
        PLANNER | {"scenario.jammer": "best_response"},
        {"policy": "thompson", "scenario.jammer": "folpetti", "scenario.regime": "hidden_markov"},
        {
            "timeline": [
                {"from_slot": 500, "policy": "keyed"},
                {"from_slot": 1500, "policy": "dpact"},
            ]
        },
    ],
)
def test_resuming_from_any_cut_gives_the_uninterrupted_run(settings):
    whole = dpact_sdr.run({"slots": 2500}, settings, out="whole", in_process=True)
    content = Path("whole/slots.arrows").read_bytes()
    Path("cut").mkdir()
    Path("cut/slots.arrows").write_bytes(content[: len(content) * 7 // 10])
    assert 0 < logged_slots("cut") < 2500
    assert dpact_sdr.resume("cut", in_process=True).goodput_mbps == whole.goodput_mbps
    assert_same_slots("cut", "whole")


def test_a_closed_pipe_is_no_error_message():
    command = [*DPACT, "schedule", "--set=policy=tsch", "--slots", 100_000]
    with started(*command) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == ""
