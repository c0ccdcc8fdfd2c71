"""Jobs whose counterparty has wrong-way risk."""

import numpy as np

from tests import currencies, support
from tests.support import make_job, netting_set

HAZARD, LOSS = 0.03, 0.6  # of the counterparty in `tests.currencies`
FALL = {"jump": -0.3, "jump_currency": "USD"}
STILL_RATES = (
    *(
        f"{model}.{key}=0"
        for model in ("model", "currencies.USD.model")
        for key in ("sigma", "eta")
    ),
    "correlations={}",
)
SIGMAS = 5  # Student's t with 15 degrees of freedom passes this about once in 6,000 times


def with_terms(contents, terms):
    if terms is not None:
        contents["market"]["credit"]["counterparty"]["wrong_way"] = terms
    return contents


def joint_job(terms, *trades, csa=None, paths=4096, overrides=()):
    """A netting set on the market in three currencies, with unilateral CVA."""
    book = netting_set(*trades, **({"csa": csa} if csa else {}))
    contents = currencies.settings(book, simulation={"paths": paths})
    return make_job(with_terms(contents, terms), *overrides)


def paper_job(terms, *trades, csa=None, overrides=()):
    """A netting set on the paper's market, in one currency."""
    book = netting_set(*trades, **({"csa": csa} if csa else {}))
    return make_job(with_terms(support.settings(book), terms), *overrides)


def fee(currency, amount=1e6, day="2031-01-15"):
    return {"id": currency, "type": "fee", "currency": currency, "fee": amount, "fee_date": day}


def survival(days):
    return np.exp(-HAZARD * np.asarray(days) / 365)


def assert_near(estimate, expected, bias=0.0):
    """Asserts that a figure is within noise, and the share ``bias``, of what is expected."""
    assert abs(estimate.mean - expected) <= SIGMAS * estimate.error + bias * abs(expected)
