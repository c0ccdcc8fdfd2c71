"""No control character of an input or a result reaches the terminal or the log."""

import json
import shutil

import pytest

from tests.results.editing import edited
from tests.support import ROOT, netting_set, settings, swap, write_config, xva
from xva_cli.files.text import printable, text_table

# ESC, CR, backspace, the C1 code CSI, and the right-to-left override and isolate.
CONTROLS = "\x1b\r\x08\x9b\u202e\u2067"
ODD = f"a{CONTROLS}z"
ESCAPED = r"a\x1b\r\x08\x9b\u202e\u2067z"
TURNED = "a\u202ez"  # an id may hold this one, while the others are refused
HEADER = "id,type,side,notional,index,start,tenor,fixed_rate"
TERMS = "swap,payer,1e6,EURIBOR6M,2019-03-15,1Y,0.001"


@pytest.fixture
def printed(tmp_path):
    """A function from a command to all that it wrote, which it checks for raw controls."""

    def printed(*arguments, exit_code=0):
        log = tmp_path / "log"
        log.write_bytes(b"")
        outcome = xva(*arguments, "--log-file", log)
        text = (outcome.stdout_bytes + outcome.stderr_bytes + log.read_bytes()).decode()
        assert outcome.exit_code == exit_code, text
        assert not set(text) & set(CONTROLS)
        return text

    return printed


def book(folder, table):
    (folder / "trades.csv").write_text(table, "utf-8", newline="")
    sets = netting_set(id=TURNED, counterparty=TURNED)
    contents = settings(sets, trades={"file": "trades.csv"}, figures={"allocation": True})
    contents["simulation"] = {"paths": 16, "step": "1Y"}
    contents["market"]["credit"][TURNED] = {"spread_bp": 0.01}  # so low that it warns
    return write_config(folder, contents, f"{ODD}.yaml")


@pytest.mark.parametrize("command", ["run", "check", "price", "sensitivities"])
def test_ids_credit_names_and_file_names(tmp_path, printed, command):
    config = book(tmp_path, f"{HEADER}\n{TURNED},{TERMS}\n")
    text = printed(command, config, "-o", tmp_path / f"{ODD}.out")
    assert ESCAPED in text
    assert r"a\u202ez" in text.replace(ESCAPED, "")


@pytest.mark.parametrize(
    "table", [f'{HEADER}\n"{ODD}",{TERMS}\n', f'{HEADER},"{ODD}"\nt,{TERMS},1\n']
)
def test_faults_in_ids_and_headers(tmp_path, printed, table):
    assert r"\x08\x9b\u202e" in printed("check", book(tmp_path, table), exit_code=2)


def test_a_failed_set(tmp_path, printed):
    (tmp_path / "trades.csv").write_text(f'netting_set,{HEADER}\nbad,"{ODD}",{TERMS}\n', "utf-8")
    sets = [netting_set(swap(tenor="1Y")), netting_set(id="bad")]
    contents = settings(*sets, trades={"file": "trades.csv"}, simulation={"paths": 16})
    text = printed("run", write_config(tmp_path, contents), "--keep-going", exit_code=2)
    assert "INCOMPLETE" in text and ESCAPED in text


def test_a_crif(tmp_path, printed):
    header = "PortfolioID,ProductClass,RiskType,Qualifier,Label1,Label2,Amount,AmountCurrency"
    rows = [f'"{name}",RatesFX,Risk_IRCurve,EUR,10y,OIS,1000,USD' for name in (ODD, "P")]
    (tmp_path / "crif.csv").write_text("\n".join([header, *rows]), "utf-8")
    assert ESCAPED in printed("simm", tmp_path / "crif.csv")


def test_a_result_file(result, tmp_path, printed):
    path = shutil.copy(result, tmp_path / f"{ODD}.h5")
    with edited(path) as file:
        document = json.loads(file["summary"][()])
        document["warnings"] = [f"{ODD}\nINCOMPLETE"]
        document["netting_sets"][0]["counterparty"] = ODD
        del file["summary"]
        file["summary"] = json.dumps(document)
        file.attrs["xva_version"] = ODD
    for command in (("show", path), ("diff", result, path), ("export", path), ("report", path)):
        text = printed(*command)
        assert ESCAPED in text and "\nINCOMPLETE" not in text
    assert r"\u202e" in printed("show", path, "--json")


def test_a_usage_error_and_a_traceback(result, printed, monkeypatch):
    assert ESCAPED in printed("show", result, ODD, exit_code=2)

    def fail(*_, **__):
        raise RuntimeError(ODD)

    monkeypatch.setattr("xva_cli.results.summary_text.summary_table", fail)
    assert f"RuntimeError: {ESCAPED}" in printed("show", result, exit_code=1)


def test_escapes_keep_a_table_aligned_and_other_letters_stay():
    assert len({len(line) for line in text_table(["id", "n"], [["a\nb", "1"]]).split("\n")}) == 1
    assert printable("Société بنك\udc9b") == r"Société بنك\udc9b"


def test_every_command_prints_through_the_shared_functions():
    sources = (ROOT / "xva_cli").rglob("*.py")
    assert [path.name for path in sources if "click.echo" in path.read_text("utf-8")] == [
        "common.py"
    ]
