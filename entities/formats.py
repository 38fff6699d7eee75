"""How to read a table. The key `<name>_file` of a scenario has these beside it, as `<name>_format`."""

from pydantic import Field

from entities.settings import Settings


class TableFormat(Settings):
    columns: dict[str, str | int] = Field(default_factory=dict)
    """The column that holds each field, by header or by number from 1, where its name does not say."""


class LinksFormat(TableFormat):
    pass


class SitesFormat(TableFormat):
    pass


class TracksFormat(TableFormat):
    pass


class SeriesFormat(TableFormat):
    pass
