"""Small real studies, and the means to disturb their runs."""

import os
import pickle
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import psutil

import fe_pipeline
from fe_pipeline.execution.backends import BACKENDS, run_locally
from fe_pipeline.execution.isolation import Outcome
from fe_pipeline.store import verify
from fe_pipeline.store.parts import list_parts
from tests.motions.writers import peer

DEADLINE_S = 300
HEADER = (
    "bridge_id,skew_deg,span_m,span_ratio,height_m,diameter_ratio,fy_mpa,fc_mpa,rho_l,rho_s,"
    "extra_dead_load,soil,abutment"
)
# The command line, less the fit and the report, which cost more than these studies' experiments.
# Nor does it try whether OpenSees loads: `busy_children` would take that process for a worker.
WITHOUT_REPORT = (
    "from fe_pipeline.study import opening; opening.opensees_fault = lambda: None; "
    "from fe_pipeline.study import running; running.conclude = lambda *_: (None, None); "
    "from fe_pipeline.cli import main; main()"
)


def write_record(folder, number, peak=250.0):
    time_s = np.arange(0, 1.5, 0.02)
    for direction, phase in (("000", 0), ("090", 1)):
        pulse = peak * np.sin(np.pi * time_s / 1.5) ** 2 * np.sin((9 + number) * time_s + phase)
        path = folder / "records" / f"RSN{number}_TEST_MILL{direction}.AT2"
        path.write_text(peer(pulse, 0.02, direction, f"Mill {number}"))


def write_design(folder, bridges):
    rows = [f"B{n},0,30,1.2,{6 + n},1.0,420,35,0.02,0.008,0.2,B,A" for n in range(bridges)]
    (folder / "design.csv").write_text("\n".join([HEADER, *rows]))


def write_study(folder, more="", bridges=1, records=4):
    (folder / "records").mkdir(parents=True, exist_ok=True)
    for number in range(1, records + 1):
        write_record(folder, number)
    write_design(folder, bridges)
    study = folder / "study.toml"
    study.write_text(f'[design]\ntable = "design.csv"\n[motions]\nsource = "records"\n{more}\n')
    return study


def in_this_process(work):
    """A worker takes longer to start than these experiments take to run."""
    for key, task in work.tasks:
        yield key, Outcome("returned", pickle.loads(pickle.dumps(task))(), 0.0, "")


def run(study, out, *, workers=in_this_process, **options):
    """`workers` stands for the local backend; `run_locally` is the real one."""
    with (
        mock.patch("fe_pipeline.study.running.conclude", return_value=(None, None)),
        mock.patch.dict(BACKENDS, local=replace(BACKENDS["local"], run=workers)),
    ):
        return fe_pipeline.run(study, out, **options)


def undisturbed(tmp_path_factory):
    """The folder of the default study, run once by one worker."""
    return _run_once(tmp_path_factory.getbasetemp() / "undisturbed")


@cache
def _run_once(folder):
    finished = run(write_study(folder), folder / "out", workers=run_locally, jobs=1)
    assert finished.status.by_status == {"ok": 4}
    return finished.directory


def assert_same_results(directory, expected):
    """To the last bit, but for the time taken; and with nothing left lying about."""
    ours, theirs = fe_pipeline.load(directory), fe_pipeline.load(expected)
    tables = (table.drop(columns="wall_s") for table in (ours, theirs))
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    for key in theirs.experiment_id:
        np.testing.assert_equal(ours.series(key), theirs.series(key))
    assert verify(directory).problems == ()
    assert not [*Path(directory).glob("parts"), *Path(directory).glob(".*")]


def wait_for(condition, pause=0.02):
    deadline = time.monotonic() + DEADLINE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)
    return value


@contextmanager
def process(*command, **options):
    """In a session of its own, by which whatever it starts can be found."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    with subprocess.Popen([*map(str, command)], start_new_session=True, **options) as leader:
        try:
            yield leader
        finally:
            for member in session(leader):
                with suppress(psutil.NoSuchProcess):
                    member.kill()


def running(study, out, *arguments, **options):
    command = sys.executable, "-c", WITHOUT_REPORT, "run", study, "--out", out
    return process(*command, *arguments, **options)


def ending(leader):
    """Its exit status and what it said, once nothing that it started is left."""
    said = leader.communicate(timeout=DEADLINE_S)[1]
    wait_for(lambda: not session(leader))
    assert "Traceback" not in said, said
    return leader.returncode, said


def session(leader):
    members = []
    for candidate in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if os.getsid(candidate.pid) == leader.pid and candidate.status() != "zombie":
                members.append(candidate)
    return members


def busy_children(pid):
    """The isolated processes below `pid` that have begun an experiment."""
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(OSError, psutil.Error):
            isolated = "fe_pipeline.execution.child" in child.cmdline()
            if isolated and "opensees" in Path(f"/proc/{child.pid}/maps").read_text():
                found.append(child)
    return found


def stored(out):
    return len(list_parts(out))


def listening(*processes):
    sockets = [socket for member in processes for socket in member.net_connections()]
    return [socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN]
