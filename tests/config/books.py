"""A small book in tables, for the tests of netting sets, balances and counterparties."""

import json

import pytest

from tests.support import settings, write_config, xva
from xva_cli.batch.fitting import build_job
from xva_cli.config.job import read_job
from xva_cli.config.load import load_config
from xva_cli.errors import InputError

IDS = ("open", "daily", "both")
SETS = """\
id,counterparty,csa,csa.mpor,csa.vm.threshold,csa.im.mta
open,counterparty,none,,,
daily,counterparty,vm,,,
both,bank,vm_im,2D,1500.5,700
"""
TRADES = "netting_set,id,type,side,notional,index,tenor,fixed_rate\n" + "".join(
    f"{name},s,swap,payer,1e7,EURIBOR6M,3Y,-0.002\n" for name in IDS
)


def write_book(folder, changes=None, **tables):
    """Writes each table as KEY.csv, and a config that names it under its key."""
    contents = settings(simulation={"paths": 32, "step": "1Y"}) | (changes or {})
    for key, text in ({"netting_sets": SETS, "trades": TRADES} | tables).items():
        if text is not None:
            (folder / f"{key}.csv").write_text(text)
            parent = contents["market"] if key == "credit_curves" else contents
            parent[key] = {"file": f"{key}.csv"}
    return write_config(folder, contents)


def job_of(config, *overrides):
    return build_job(load_config(config, overrides, lenient=True))


def csas(config, *overrides):
    return {item.id: item.csa for item in job_of(config, *overrides).netting_sets}


def refusal(config, *overrides):
    with pytest.raises(InputError) as caught:
        job_of(config, *overrides)
    return str(caught.value)


def failures(config, *overrides):
    """The errors by netting set under --keep-going. A plain run refuses with the same."""
    job, failed = read_job(load_config(config, overrides, lenient=True), keep_going=True)
    assert [item.id for item in job.netting_sets] == [name for name in IDS if name not in failed]
    refused = refusal(config, *overrides)
    assert all(line in refused for error in failed.values() for line in error.splitlines())
    return failed


def run_and_rerun(config, *options):
    """Returns the summary of a run with --keep-going, once it is confirmed without its tables."""
    result = xva("run", config, "--keep-going", "--json", *options)
    summary = json.loads(result.stdout)
    assert result.exit_code == (2 if summary["failed"] else 0)
    for path in config.parent.glob("*.csv"):
        path.unlink()
    rerun = xva("rerun", summary["output"])
    assert rerun.exit_code == 0, rerun.stderr
    return summary
