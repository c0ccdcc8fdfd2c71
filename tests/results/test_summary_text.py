"""What `xva run` and `xva show` print for a large book. The figures here are made up."""

import re

import pytest

from tests.support import VM, netting_set, settings, swap, write_config, xva
from xva_cli.files.text import fitted_table
from xva_cli.files.warning_kinds import warning_lines
from xva_cli.results.reader import ADJUSTMENTS
from xva_cli.results.summary_text import summary_table

LONG = "ISDA-2002-SOME-LARGE-BANK-AG-LONDON-BRANCH-{:03}-VM-AND-IM-CSA"


def adjustments(size):
    return dict.fromkeys(ADJUSTMENTS, -size) | {f"{name}_se": size / 90 for name in ADJUSTMENTS}


def large(summary, count, name=LONG):
    """Set number n has adjustments of -(900m + n) under its own terms."""
    entries = []
    levels = ("0.9", "0.95", "0.99")
    peaks = {"peak_pfe": 9e8, "peak_pfe_se": 9e6, "peak_pfe_date": "2030-01-01"}
    peaks = {key: dict.fromkeys(levels, value) for key, value in peaks.items()}
    by_tenor = [{"bucket": f"{years}Y to {years + 1}Y", **peaks} for years in range(9)]
    row = {"bucket": "2030-01-01 to 2031-01-01", "limit": 9e8, "pfe": 9.9e8, "pfe_se": 9e6}
    row |= {"date": "2030-01-02", "use": 1.1, "breach": True, "within_noise": True}
    for number in range(count):
        own = adjustments(9e8 + number)
        entries.append(
            {"id": name.format(number), "counterparty": name.format(number).lower(), **own}
            | {"npv": -9e8, "eepe": 9e8, "eepe_se": 9e6, "peak_ee": 9e8, **peaks}
            | {"scheme": "vm", "schemes": {"none": adjustments(9.9e8), "vm": own}}
            | {"matured_trades": [name.format(number)], "allocation": [own | {"id": "t", "npv": 1}]}
        )
    return summary | {
        "netting_sets": entries,
        "counterparties": [x | {"id": x["counterparty"], "by_tenor": by_tenor} for x in entries],
        "limits": {
            "quantile": 0.95,
            "counterparties": [
                {"id": x["counterparty"], "status": "within", "buckets": [row]} for x in entries
            ],
        },
        "total": {"npv": -9e8 * count, **adjustments(9e8 * count)},
        "warnings": [],
    }


def test_a_large_book_leads_with_its_total_and_shows_its_largest_sets(summary):
    text = summary_table(large(summary, 200, "set-{}"))
    assert text.split("\n\n")[1].split()[0] == "Book"
    assert text.count("\n") == summary_table(large(summary, 1000, "set-{}")).count("\n")
    shown = re.findall(r"^set-(\d+) +vm \* +-900,000,\1 ", text, re.MULTILINE)
    assert shown[:10] == [str(number) for number in range(199, 189, -1)]
    # The other 190 sum to 190 × 900m + 189 × 190 / 2.
    assert re.search(r"^\(190 others\) +-171,000,017,955 +-171,000,017,955$", text, re.MULTILINE)


def test_the_largest_adjustment_may_be_any_of_them(summary):
    book = large(summary, 30, "set-{}")
    book["netting_sets"][3]["mva"] = -1e9
    assert re.search(r"^set-(\d+) +vm", summary_table(book), re.MULTILINE)[1] == "3"


@pytest.mark.parametrize(("count", "whole"), [(20, False), (200, True)])
def test_a_small_or_whole_book_shows_every_set_and_scheme(summary, count, whole):
    text = summary_table(large(summary, count, "set-{}"), whole=whole)
    assert len(set(re.findall(r"^(set-\d+) +none", text, re.MULTILINE))) == count
    assert all(f"-900,000,{number:03}" in text for number in range(count))


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("name", [LONG, "{:03}" + "x" * 197, "s{}"])
def test_everything_fits_100_columns(summary, name, whole):
    book = large(summary, 200, name)
    book["warnings"] = [f"netting set {name.format(1)!r}: " + "something is doubtful " * 20]
    book["failed"] = [{"id": name.format(999), "error": "trades.csv:2: " + "it is wrong " * 20}]
    text = summary_table(book, whole=whole)
    assert max(map(len, text.splitlines())) <= 100
    assert name.format(199) in "".join(text.split())


def test_a_long_label_gets_its_own_line_and_ideographs_count_twice():
    rows = [["x" * 99, "1"], ["銀行", "22"]]
    assert fitted_table(["id", "n"], rows).splitlines()[2:] == [
        "x" * 99,
        " " * 99 + "1",
        "銀行" + " " * 94 + "22",
    ]


def test_failed_sets_are_at_both_ends_and_do_not_flood(summary):
    book = large(summary, 2)
    error = "\n".join(f"trades.csv:{line}: wrong" for line in range(500))
    book["failed"] = [{"id": f"bad-{number}", "error": error} for number in range(50)]
    lines = summary_table(book).splitlines()
    assert lines[2] == lines[-2] == "INCOMPLETE: the totals leave out 50 netting sets that failed"
    assert lines[6] == "    and 497 more faults"
    assert lines[43].startswith("  and 40 more")
    assert summary_table(book, whole=True).count("wrong") == 50 * 500


@pytest.mark.parametrize(
    "template",
    [
        "netting set '{0} bank': vm.opening_balance is {1:,}, but the CSA calls for 0 today",
        "every CDS spread of {0} is below 0.5bp; check the unit",
        "a CDS spread of Bank N{0} AG reads as {1}bp",
        "trade {0} in netting set {0}: it's odd on 2025-06-{1}",
    ],
)
def test_a_flood_of_one_kind_does_not_hide_another(template):
    names = [first + second for first in "abcdefghij" for second in "abcdefghij"]
    flood = [template.format(name, 1000 * number) for number, name in enumerate(names)]
    rare = flood[0].replace("vm.opening_balance", "im.opening_posted").replace("odd", "late")
    rare = rare.replace("CDS spread", "hazard rate")
    assert warning_lines([*flood, rare], "Warning", whole=False) == [
        f"Warning: {flood[0]}",
        "  and 99 more of this kind, which --all lists",
        f"Warning: {rare}",
    ]


def test_many_warnings_are_counted_on_both_streams_and_kept_in_the_log_file(tmp_path):
    csa = VM | {"vm": {"opening_balance": 5e7}}
    sets = [netting_set(swap(tenor="1Y"), id=f"set-{number}", csa=csa) for number in range(25)]
    config = write_config(tmp_path, settings(*sets, simulation={"paths": 16, "step": "1Y"}))
    outcome = xva("run", config, "--log-file", tmp_path / "log")
    mark = "vm.opening_balance is"
    assert (outcome.stdout.count(mark), outcome.stderr.count(mark) <= 10) == (1, True)
    assert re.fullmatch(r"2\d warnings: see below the tables", outcome.stdout.splitlines()[2])
    assert f"and {25 - outcome.stderr.count(mark)} more warnings" in outcome.stderr
    assert (tmp_path / "log").read_text().count(mark) == 25
    assert xva("show", config.with_suffix(".h5"), "--all").stdout.count(mark) == 25
    assert xva("run", config, "--all").stdout.count(mark) == 25
    checked = xva("check", config)
    assert re.search(r"has no faults, but 2\d warnings", checked.stdout)
    assert checked.stderr.count(mark) <= 10


def test_a_last_column_of_marks_has_no_rule():
    table = fitted_table(["id", "n", ""], [["a", "10", "*"]])
    assert table.splitlines() == ["id   n", "--  --", "a   10  *"]
