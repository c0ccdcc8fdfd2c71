"""`xva report`: the page as written, and as Chromium shows it where that is installed."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
import zlib
from urllib.parse import urlencode

import h5py
import numpy as np
import pytest

from tests.batch import test_credit
from tests.results.books import IM, MARGINED, PLAIN
from tests.support import CONFIGS, DATA, set_options, xva, xva_json
from xva_cli.files.hdf5 import link_name
from xva_cli.files.text import money

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


def write_page(result, folder):
    page = folder / "page.html"
    assert xva("report", result, "-o", page).exit_code == 0
    return page


def data_of(page):
    pattern = r'<script id="data" type="application/json">(.*?)</script>'
    return json.loads(re.search(pattern, page.read_text("utf-8"))[1])


def drawn(page, **shown):
    """The body after its script has run, without the scripts."""
    if not BROWSER:
        pytest.skip("Chromium is not installed")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --virtual-time-budget=20000"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [BROWSER, *flags.split(), f"--user-data-dir={page.parent / 'user'}", page.as_uri()]
    command[-1] += f"#{urlencode(shown)}"
    dump = subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()
    return dump[dump.index("<body>") : dump.index('<script id="data"')]


def test_the_page_stands_alone_and_no_id_is_markup(result, tmp_path):
    page = write_page(result, tmp_path)
    text = page.read_text("utf-8")
    assert text.count("</script>") == 2
    assert not re.search(r"<img|<b>|<link|<script src|url\(|@import|fetch\(", text)
    assert "default-src 'none'" in text
    assert [item["id"] for item in data_of(page)["netting_sets"]][:3] == [PLAIN, MARGINED, IM]


def test_embedded_profiles_keep_three_digits(result, tmp_path):
    item = data_of(write_page(result, tmp_path))["netting_sets"][2]
    planes = np.frombuffer(zlib.decompress(base64.b64decode(item["packed"])), np.uint8)
    values = planes.reshape(4, -1).T.copy().view("<f4").reshape(-1, item["dates"])
    series = dict(zip(item["series"], values, strict=True))
    with h5py.File(result) as file:
        group = file["netting_sets"][link_name(IM)]
        np.testing.assert_array_equal(series["day"], group["date"])
        np.testing.assert_allclose(series["ene vm"], group["ene"][1], rtol=2.5e-4)
        np.testing.assert_allclose(series["pfe 0.99"], group["pfe"][1], rtol=2.5e-4)
        np.testing.assert_allclose(series["epe vm_im se"], group["epe_se"][2], rtol=0.016)
        calm = (group["weight"][0] * group["epe"][2])[group["spike"][()] == 0].sum()
    assert item["spikes"]["cva"] == pytest.approx(item["cva"] - calm, rel=1e-9)


def test_a_result_without_errors_or_pfe_has_a_page(one_path, tmp_path):
    data = data_of(write_page(one_path, tmp_path))
    assert data["total"]["cva_se"] is None
    assert set(data["top_trades"][0]) == {"id", "npv", "netting_set"}


def test_the_page_never_replaces_the_result(one_path, tmp_path):
    for target, message in (
        (one_path, "result file itself"),
        (tmp_path / "a" / "b", "cannot write"),
    ):
        outcome = xva("report", one_path, "-o", target)
        assert outcome.exit_code == 2
        assert message in outcome.stderr


def test_a_browser_shows_figures_failures_and_ids_as_text(incomplete, summary, tmp_path):
    body = drawn(write_page(incomplete, tmp_path), set=PLAIN)
    assert f"<strong>{money(summary['total']['cva'])}</strong>" in body
    assert f"<li>{html.escape(MARGINED)}: its figures are not finite</li>" in body
    assert f"<h2>Netting set {PLAIN}</h2>" in body
    assert "&lt;b&gt;Söhne" in body
    assert (body.count("<polyline"), body.count("<polygon")) == (6, 2)  # two are its counterparty's
    assert not re.search(r"NaN|undefined|Infinity", body)


def test_a_browser_shows_margin_spikes_calibration_and_warnings(tmp_path):
    overrides = [
        "simulation={paths: 32, step: 1Y, measure: published}",
        "model=null",
        "method=monte-carlo",
        "calibration={flat: true, max_expiry: 5Y}",
        "netting_sets=[{id: set, counterparty: counterparty, csa: {mpor: 2D, im: {}}, trades: "
        "[{id: swap, type: swap, side: payer, notional: 1e8, index: EURIBOR6M, tenor: 3Y, "
        "fixed_rate: 0}]}]",
    ]
    options = set_options(overrides)
    path = tmp_path / "result.h5"
    summary = xva_json("run", CONFIGS / "paper" / "analytic.yaml", "-o", path, *options)
    assert "RMSRE" in xva("show", path).stdout
    body = drawn(write_page(path, tmp_path))
    solved = [quote["vol_error_bp"] is not None for quote in summary["calibration"]["quotes"]]
    assert body.count("<circle") == sum(solved) > 100
    assert f"leaves out {solved.count(False)} quotes" in body
    assert f"Warning: {html.escape(summary['warnings'][0], quote=False)}" in body
    # The swap pays on six days, and exposure runs on for a margin period after the last.
    for text in ("IM posted", "VM held", "The grid sees 6 spikes", "SHA-256"):
        assert text in body
    assert not re.search(r"NaN|undefined|Infinity", body)


def test_a_browser_opens_on_counterparties_and_limits_and_on_no_netting_set(tmp_path):
    summary = test_credit.run(test_credit.book(tmp_path, test_credit.LIMITS), "simulation.step=1D")
    body = drawn(write_page(summary["output"], tmp_path))
    assert "2 limits breached or unchecked" in body
    assert "<h2>Counterparty counterparty</h2>" in body and "<h2>Netting set" not in body
    for row in summary["limits"]["counterparties"][0]["buckets"]:
        assert f"<td>{money(row['limit'])}</td><td>{money(row['pfe'])}</td>" in body
    # Of 1,100 dates, each line keeps one for every 6 of the chart's 568 pixels.
    lines = re.findall(r'<polyline points="([^"]*)', body)
    assert [len(points.split()) for points in lines] == [94, 94]
    assert re.search(r'class="stems" d="M', body)
    assert not re.search(r"NaN|undefined|Infinity", body)


def test_a_browser_shows_a_result_from_before_counterparties_had_pfe(tmp_path):
    body = drawn(write_page(DATA / "result-v1.h5", tmp_path), set="margined")
    assert "<h2>Netting set margined</h2>" in body
    assert not re.search(r"NaN|undefined|Infinity", body)
