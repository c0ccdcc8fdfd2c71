"""The Python interface in forked children and in threads."""

import contextlib
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.processes import small_book
from tests.support import make_job, settings, write_config, xva_json
from xva_cli.market import plain_bootstrap

QUOTES = [{"instrument": "ois", "tenor": "20Y", "rate": 0.01}]
PROGRAM = """
import multiprocessing, os, sys
from concurrent.futures import ThreadPoolExecutor
import xva_cli

def cva(number):
    config = xva_cli.load_config("config.yaml")
    with xva_cli.run(config, f"{os.getpid()}-{number}.h5") as result:
        return result.summary()["total"]["cva"]

def in_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply(cva, [0])
        except xva_cli.XvaError as error:
            return error

import xva_cli.batch.run
print(in_pool())
with ThreadPoolExecutor(4) as threads:
    print(*set(threads.map(cva, range(8))))
print(in_pool(), flush=True)
held = xva_cli.open_result("config.h5")  # and never closed
if os.fork() == 0:
    os._exit(0 if held.cube("first", "value").any() else 1)
sys.exit(os.wait()[1])
"""


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_forks_and_threads_get_the_figures_or_a_clear_error(tmp_path, layer):
    expected = str(xva_json("run", write_config(tmp_path, small_book(2048)))["total"]["cva"])
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        cwd=tmp_path,
        env={**os.environ, "NUMBA_THREADING_LAYER": layer},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    before_any_run, in_threads, after_a_run = done.stdout.splitlines()
    assert before_any_run == in_threads == expected
    assert after_a_run == expected or (layer == "default" and "'spawn'" in after_a_run)


def test_threads_keep_their_own_valuation_dates(monkeypatch):
    def curve(today):
        contents = settings(valuation_date=today)
        contents["market"]["curves"]["EONIA"] = {"kind": "quotes", "rows": QUOTES}
        return make_job(contents).market.discount.zero_rates

    days = ["2018-12-27", "2018-12-28"]
    expected = [curve(day) for day in days]
    handle, both_inside, dates_seen = plain_bootstrap._handle, threading.Barrier(2), []

    def handle_with_company(curve, origin):
        # The other thread is given its chance to move the date; with the lock, it never comes.
        with contextlib.suppress(threading.BrokenBarrierError):
            both_inside.wait(0.2)
        dates_seen.append(plain_bootstrap.ql.Settings.instance().evaluationDate == origin)
        with contextlib.suppress(threading.BrokenBarrierError):
            both_inside.wait()  # or the first to leave would put the other's date back
        return handle(curve, origin)

    monkeypatch.setattr(plain_bootstrap, "_handle", handle_with_company)
    with ThreadPoolExecutor(2) as threads:
        np.testing.assert_equal(list(threads.map(curve, days)), expected)
    assert dates_seen == [True, True]
