"""SA-CVA's tables: its inputs, their weights, and the sums by bucket and by class."""

from collections.abc import Mapping

from xva_cli.basel.counterparties import Counterparty
from xva_cli.basel.sa_cva import RiskFactor, SaCva
from xva_cli.files.rows import Row, Rows, columns


def sa_cva_tables(
    found: SaCva, errors: Mapping[RiskFactor, float], names: Mapping[str, Counterparty]
) -> dict[str, Rows]:
    """Returns the tables. That of the sensitivities can be read back by `--sensitivities`."""
    inputs: list[Row] = []
    weighted: list[Row] = []
    buckets: list[Row] = []
    for bucket in found.buckets:
        keys = {"class": bucket.risk_class, "bucket": bucket.name}
        buckets.append({**keys, "k_b": bucket.capital, "s_b": bucket.total})
        for item in bucket.members:
            risk_class, name, label = item.factor
            terms = names[name] if risk_class == "credit_delta" else None
            inputs.append(
                {
                    "class": risk_class,
                    "bucket": terms.sector if terms else name,
                    "name": name if terms else None,
                    "quality": terms.grade if terms else None,
                    "legal_group": terms.legal_group if terms else None,
                    "factor": label,
                    "sensitivity": item.cva,
                    "sensitivity_se": errors.get(item.factor),
                }
            )
            amounts = {"cva": item.cva, "hedge": item.hedge, "weight": item.weight}
            weighted.append(
                {
                    **keys,
                    "name": name if terms else None,
                    "factor": label,
                    **amounts,
                    "weighted": item.net,
                }
            )
    input_columns = [
        *columns("class bucket name quality legal_group factor"),
        *columns("sensitivity sensitivity_se", "currency"),
    ]
    weighted_columns = [
        *columns("class bucket name factor"),
        *columns("cva hedge", "currency"),
        *columns("weight", "1"),
        *columns("weighted", "currency"),
    ]
    classes: list[Row] = [{"class": name, "capital": each} for name, each in found.classes.items()]
    return {
        "cva_sensitivities": Rows(input_columns, inputs, printed=[]),
        "sa_cva_factors": Rows(weighted_columns, weighted, printed=[]),
        "sa_cva_buckets": Rows(
            [*columns("class bucket"), *columns("k_b s_b", "currency")], buckets, printed=[]
        ),
        "sa_cva": Rows([*columns("class"), *columns("capital", "currency")], classes, "SA-CVA"),
    }
