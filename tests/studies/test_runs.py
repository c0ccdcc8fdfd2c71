import pytest

from tests.support import VM_IM, figure, make_job, netting_set, settings, swap, value
from xva_cli.studies.runs import value_at, with_simulation


@pytest.mark.parametrize("sampler", ["sobol", "antithetic"])
def test_a_prefix_equals_a_run_of_that_size(sampler):
    contents = settings(netting_set(swap(tenor="3Y"), csa=VM_IM))
    job = make_job(contents, f"simulation.sampler={sampler}")
    readings = value_at(job, job.netting_sets[0], [700, 100, 256])
    assert list(readings) == [100, 256, 700]
    for count, reading in readings.items():
        alone = value(with_simulation(job, paths=count))
        for scheme in ("none", "vm", "vm_im"):
            found, expected = figure(reading.result, scheme, "cva"), figure(alone, scheme, "cva")
            assert found.mean == pytest.approx(expected.mean, rel=1e-12)
            assert found.error == pytest.approx(expected.error, rel=1e-9)
