"""The `studies` section."""

from xva_cli.config.fields import Section


class StudiesSection(Section):
    pass
