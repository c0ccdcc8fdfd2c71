"""The layout, as plain h5py and xarray see it. Expected values are recomputed from the cubes."""

import json

import h5py
import numpy as np
import pytest
import xarray
import yaml

from tests.results.books import EMPTY, FILED, HEADER, IM, MARGINED, MATURED, PLAIN, run_book
from tests.support import xva_json
from xva_cli.files.hdf5 import link_name

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def open_set(path, name, below=""):
    group = f"netting_sets/{link_name(name)}{below}"
    return xarray.load_dataset(path, engine="h5netcdf", group=group)


def members(file, kind):
    found = []
    file.visititems(lambda _, item: found.append(item) if isinstance(item, kind) else None)
    return found


def test_every_numeric_dataset_has_units_and_scales(result):
    with h5py.File(result) as file:
        datasets = members(file, h5py.Dataset)
        assert len(datasets) > 200
        for dataset in datasets:
            without_values = b"not a netCDF variable" in dataset.attrs.get("NAME", b"")
            if dataset.dtype.kind in "fiu" and not without_values:
                assert isinstance(dataset.attrs["units"], str), dataset.name
            if not dataset.is_scale:
                lengths = [len(dimension[0]) for dimension in dataset.dims]
                assert tuple(lengths) == dataset.shape, dataset.name


def test_xarray_opens_the_tree_and_each_group_alone(result):
    with h5py.File(result) as file:
        names = [group.name for group in members(file, h5py.Group)]
    with xarray.open_datatree(result, engine="h5netcdf") as tree:
        assert {node.path for node in tree.descendants} == set(names)
        epe = tree[f"netting_sets/{link_name(IM)}/epe"].sel(scheme="vm")
        assert epe.date[0] == np.datetime64("2018-12-28")
        assert epe.units == "EUR"
    for name in names:
        dataset = xarray.load_dataset(result, engine="h5netcdf", group=name)
        assert not [dimension for dimension in dataset.dims if "phony" in dimension]


def test_ids_are_single_links_and_come_back_unchanged(result):
    with h5py.File(result) as file:
        groups = file["netting_sets"]
        assert [group.attrs["id"] for group in groups.values()] == [
            PLAIN, MARGINED, IM, MATURED, EMPTY,
        ]  # fmt: skip
        assert "%2E. 50%25%2Fa.b " in groups
    assert list(open_set(result, PLAIN).trade.values) == ["=SUM(A1)", "-filed/1"]
    assert len({link_name(name) for name in ("a/b", "a%2Fb", ".", "%2E")}) == 4


@pytest.mark.parametrize("name", [PLAIN, MARGINED, IM])
def test_profiles_and_adjustments_follow_from_the_cubes(result, summary, name):
    figures, cube = open_set(result, name), open_set(result, name, "/cube")
    own = figures.sel(scheme=figures.own_scheme)
    epe = cube.deflator * cube.exposure.clip(min=0)
    ene = cube.deflator * cube.exposure.clip(max=0)
    close = {"rtol": 1e-10, "atol": 1e-6}
    np.testing.assert_allclose(own.epe, epe.mean("path"), **close)
    np.testing.assert_allclose(own.ene, ene.mean("path"), **close)
    np.testing.assert_allclose(own.ee, (epe + ene).mean("path"), **close)
    for part in set(cube) - {"exposure", "deflator", "trade_value"}:
        mean = (cube.deflator * cube[part]).mean("path")
        np.testing.assert_allclose(figures[f"expected_{part}"], mean, **close)
    np.testing.assert_allclose(cube.trade_value.sum("trade"), cube.value, rtol=0, atol=0.1)
    np.testing.assert_allclose(cube.trade_value[:, 0, 0], figures.trade_npv, rtol=0, atol=0.1)

    (entry,) = (entry for entry in summary["netting_sets"] if entry["id"] == name)
    pathwise = {"cva": epe, "dva": ene}
    if name == IM:
        pathwise["mva"] = cube.deflator * cube.im_posted
    for adjustment, profile in pathwise.items():
        by_path = (figures.weight.sel(adjustment=adjustment) * profile).sum("date").values
        assert own[adjustment] == entry[adjustment] == pytest.approx(by_path.mean(), rel=1e-10)
        sums = np.bincount(np.arange(200) % 16, by_path)
        np.testing.assert_allclose(figures.group_sum.sel(adjustment=adjustment), sums, **close)
    assert list(figures.group_paths) == [13] * 8 + [12] * 8


def test_weights_sum_to_the_expected_loss_on_the_stored_credit_curve(tmp_path):
    path = run_book(tmp_path, "figures={default_risk: unilateral}", "output.cube=none")["output"]
    figures = open_set(path, IM)
    credit = xarray.load_dataset(path, engine="h5netcdf", group="market/credit/counterparty")
    today = figures.date.values[0]
    days = np.append(0, (credit.date.values - today).astype("m8[D]").astype(int))
    end = (figures.date.values[-1] - today).astype("m8[D]").astype(int)
    survival = np.exp(np.interp(end, days, np.log(np.append(1, credit.survival))))
    loss = (1 - credit.recovery) * (1 - survival)
    assert figures.weight.sel(adjustment="cva").sum() == pytest.approx(-loss, rel=1e-10)


def test_spikes_are_the_two_days_after_each_payment(result):
    figures = open_set(result, MARGINED)
    paid = figures.date.values[figures.expected_flow.values != 0]
    assert len(paid) == 6  # half-yearly for three years
    expected = np.sort(np.concatenate([paid + np.timedelta64(lag, "D") for lag in (1, 2)]))
    np.testing.assert_array_equal(figures.date[figures.spike == 1], expected)


@pytest.mark.parametrize(("name", "trades"), [(MATURED, 1), (EMPTY, 0)])
def test_a_netting_set_with_nothing_due_has_no_exposure(result, name, trades):
    figures = open_set(result, name)
    dates = 3 if name == EMPTY else 1  # under its CSA, any balance is exposed for two days
    assert (figures.sizes["date"], figures.sizes["trade"]) == (dates, trades)
    assert figures.trade_matured.sum() == trades
    assert not any(figures[part].any() for part in ("npv", "cva", "dva", "epe", "ene", "pfe"))


def test_one_path_has_no_standard_error_and_cubes_can_be_off(one_path):
    figures = open_set(one_path, IM)
    for name, values in figures.data_vars.items():
        assert (np.isnan if name.endswith("_se") else np.isfinite)(values).all(), name
    with h5py.File(one_path) as file:
        assert not [group for group in file["netting_sets"].values() if "cube" in group]
    assert xva_json("show", one_path)["total"]["cva_se"] is None


def test_the_inputs_are_on_record(result):
    with h5py.File(result) as file:
        assert file["inputs/files/trades.csv/content"][()].tobytes() == (HEADER + FILED).encode()
        assert yaml.safe_load(file["inputs/config"][()])["simulation"]["sampler"] == "sobol"
        trades = file["inputs/trades"]
        assert (trades["netting_set"].asstr()[1], trades["id"].asstr()[1]) == (PLAIN, "-filed/1")
        assert json.loads(trades["terms"][1])["notional"] == 4e7
