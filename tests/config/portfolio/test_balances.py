"""The day's balances from a table. Expected: the cells, and the signs that the manual gives."""

import pytest

from tests.config.books import csas, failures, job_of, refusal, run_and_rerun, write_book
from tests.support import xva

BALANCES = """\
netting_set,vm,im_collected,im_posted,currency,as_of
daily,-250.5,0,,eur,2018-12-28
both,called,30,40,EUR,2018-12-28
"""


def openings(config, *overrides):
    """VM collected and posted, then IM collected and posted. None is `called`."""
    return {
        name: [side.opening_balance for side in csa.obligations]
        for name, csa in csas(config, *overrides).items()
        if csa
    }


def test_the_balances_open_the_csas(tmp_path):
    expected = {"daily": [0, 250.5, 0, 0], "both": [None, None, 30, 40]}
    assert openings(write_book(tmp_path, balances=BALANCES)) == expected
    dotted = BALANCES.replace(",vm,", ",csa.vm.opening_balance,").replace("as_of", "Date")
    assert openings(write_book(tmp_path, balances=dotted)) == expected


def test_listed_sets_that_share_a_csa_have_their_own_balances(tmp_path):
    shared = {"mpor": "2D"}  # written with an anchor
    sets = [{"id": name, "counterparty": "bank", "csa": shared} for name in ("daily", "both")]
    changes = {"netting_sets": [{"id": "open", "counterparty": "bank"}, *sets]}
    config = write_book(tmp_path, changes, netting_sets=None, balances="id,vm\ndaily,1\nboth,2\n")
    assert openings(config) == {"daily": [1, 0, 0, 0], "both": [2, 0, 0, 0]}
    shared["vm"] = {"opening_balance": 5}
    config = write_book(tmp_path, changes, netting_sets=None, balances="id,vm\ndaily,1\nboth,2\n")
    assert "the balances come from balances.csv, so leave this one out" in failures(config)["both"]


@pytest.mark.parametrize(
    ("old", "new", "name", "message"),
    [
        ("daily,-250.5,0,,eur,2018-12-28\n", "", "daily", ": it has no row for the netting set"),
        ("-250.5", "", "daily", ":2: netting set daily: vm: the balance is missing"),
        ("-250.5", "n/a", "daily", ":2: netting set daily: vm: 'n/a' is not a number"),
        (",40", ",-40", "both", ":3: netting set both: im_posted: should be greater than or"),
        (",0,", ",7,", "daily", ":2: netting set daily: im_collected: the netting set has no init"),
        ("both", "open,called,,,,\nboth", "open", ":3: netting set open: vm: the netting set has"),
        ("both", "other,1,,,,\nboth", "other", ":3: unknown netting set 'other'"),
        ("both", "daily,1,,,,\nboth", "daily", ":2: netting set daily: line 3 has another row"),
        ("eur", "USD", "daily", ":2: netting set daily: balances.csv has amounts in the currency"),
        ("eur,2018-12-28", ",2018-12-27", "daily", ":2: netting set daily: balances.csv is dated"),
        ("eur,2018-12-28", ",soon", "daily", ":2: netting set daily: as_of: "),
    ],
)
def test_a_faulty_balance_fails_its_set_alone(tmp_path, old, new, name, message):
    failed = failures(write_book(tmp_path, balances=BALANCES.replace(old, new)))
    assert list(failed) == [name]
    assert failed[name].startswith(f"balances.csv{message}")


def test_overrides_come_after_the_balances(tmp_path):
    config = write_book(tmp_path, balances=BALANCES.replace("-250.5", ""))
    mended = [f"netting_sets.{name}.csa.vm.opening_balance=8" for name in ("daily", "both")]
    assert openings(config, *mended) == {"daily": [8, 0, 0, 0], "both": [8, 0, 30, 40]}
    config = write_book(tmp_path, balances=BALANCES)
    assert list(openings(config, "netting_sets.both.csa=null")) == ["daily"]
    warning = "margin that an override gives to open opens at 0, and not as in balances.csv"
    assert warning in job_of(config, "netting_sets.*.csa.mpor=5D").market.warnings


def test_prices_need_no_balances(tmp_path):
    config = write_book(tmp_path, {"balances": {"file": "late.csv"}})
    assert xva("price", config).exit_code == 0
    assert len(refusal(config).splitlines()) == 1


def test_a_result_repeats_with_its_balances_and_its_failures(tmp_path):
    text = BALANCES.replace("daily", "dialy")
    summary = run_and_rerun(write_book(tmp_path, balances=text))
    assert [item["id"] for item in summary["failed"]] == ["daily", "dialy"]


def test_a_sign_of_another_currency_is_refused(tmp_path):
    marked = BALANCES.replace(",30,", ",€30,")
    assert openings(write_book(tmp_path, balances=marked))["both"][2] == 30
    for text in (BALANCES.replace(",30,", ",£30,"), BALANCES.replace(",vm,", ",vm (£),")):
        assert "marked £, but the run is in EUR" in refusal(write_book(tmp_path, balances=text))
