"""Whatever is done to a config, the end is finite figures or a clean refusal.

XVA_FUZZ_EXAMPLES sets the number of examples for a longer search.
"""

import copy
import json
import os

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.processes import small_book
from tests.support import swaption, xva
from xva_cli.inputs.yaml_reader import read_yaml

EXAMPLES = settings(max_examples=int(os.environ.get("XVA_FUZZ_EXAMPLES", 40)))

BOOK = small_book(8, "none", figures={"pfe_quantiles": [0.9], "allocation": False})
BOOK["netting_sets"][1:] = [copy.deepcopy(BOOK["netting_sets"][1])]
BOOK["netting_sets"][1]["trades"][1] = swaption(expiry="6M", tenor="1Y")
BOOK["netting_sets"][1]["csa"]["vm"] = {"threshold": 0, "mta": 10, "opening_balance": 0}
BOOK["model"]["gamma"] = {"1Y": 1.1}
TEXT = yaml.safe_dump(BOOK, default_flow_style=None)

ODD_VALUES = [
    *(None, True, "", " ", [], {}, [[]], [None], {"": None}, {"id": []}, {"file": "."}),
    *(0, -1, 1, 2, 0.5, -0.4, 1e-300, 1e18, 1e308, float("nan"), float("inf"), "1e999", "0x10"),
    *("0D", "1D", "1BD", "0Y", "3Y", "99999Y", "2018-12-28", "2018-02-30", "1950-01-01"),
    *("USD", "SOFR", "EONIA", "swap", "cap", "fee", "g2-strip", "bank", "first", "*", ".", "a/b"),
    *("{date}", "{previous:%}", "{date:%Q%9999Y}", "\0", "\ud800", "٣", "²", "é" * 300),
]


def places(node, path=()):
    yield path
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield from places(node[key], (*path, key))


PLACES = list(places(BOOK))[1:]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def ends_well(folder, content, *options):
    (config := folder / "config.yaml").write_bytes(content)
    result = xva("run", config, "--json", *options)
    assert result.exit_code in (0, 2, 3), result.stderr
    if result.exit_code:
        assert " error: " in result.stderr
    else:
        json.loads(result.stdout, parse_constant=pytest.fail)
    return result.exit_code


def test_the_starting_point_runs(folder):
    assert ends_well(folder, TEXT.encode()) == 0


@EXAMPLES
@given(
    st.lists(
        st.tuples(st.sampled_from(PLACES), st.sampled_from([..., *ODD_VALUES])),
        min_size=1,
        max_size=2,
    ),
    st.sampled_from([(), ("--keep-going",), ("--as-of", "2018-12-27")]),
)
def test_odd_values_and_missing_keys(folder, changes, options):
    contents = copy.deepcopy(BOOK)
    for path, value in changes:
        if path in places(contents):
            node = contents
            for key in path[:-1]:
                node = node[key]
            node[path[-1]] = copy.deepcopy(value)
            if value is ...:
                del node[path[-1]]
    ends_well(folder, yaml.safe_dump(contents).encode(), *options)


@EXAMPLES
@given(
    st.integers(0, len(TEXT)),
    st.integers(0, 30),
    st.binary(max_size=3) | st.text("\n\t :-,[]{}&*!|>'\"#%?<", max_size=4).map(str.encode),
)
def test_damaged_bytes(folder, start, length, inserted):
    ends_well(folder, TEXT.encode()[:start] + inserted + TEXT.encode()[start + length :])


WORDS = st.text(st.characters(categories=["L", "N", "P", "S", "Zs"]), max_size=8)
TREES = st.recursive(
    st.none() | WORDS,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(WORDS.filter(lambda key: key != "<<"), inner, max_size=3)
    ),
    max_leaves=10,
)


@EXAMPLES
@given(TREES, st.booleans())
def test_text_comes_back_as_pyyaml_wrote_it(tree, flow):
    assert read_yaml(yaml.safe_dump(tree, default_flow_style=flow, allow_unicode=True), "") == tree
