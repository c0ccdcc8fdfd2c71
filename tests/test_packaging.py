"""The wheel holds every package of the source."""

import tomllib

from tests.support import ROOT


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(path.parent.relative_to(source.parent).parts)
        for source in (ROOT / "xva_cli", ROOT / "kernels" / "xva_kernels")
        for path in source.rglob("__init__.py")
    }
    assert set(listed) == found | {"xva_configs"}
