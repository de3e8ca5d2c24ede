"""The keys of [fleet]. Editors show their docstrings, through the JSON Schema."""

from typing import Literal

from pydantic import Field

from sdmodels.files.schema import File, Number, Section
from sdmodels.study.schema import Names


class Fleet(Section):
    register_: File = Field(alias="register")
    """A table with a row for each unit. A column that is named after a variable sets it."""
    name: str | None = None
    """The column of the units' names. By default, one called Unit, Name, Asset, ID or Tag, or the first."""
    columns: dict[str, str] = {}
    """The variable for each column that is named otherwise."""
    sheet: str | None = None
    """The sheet of a workbook."""
    encoding: str | None = None
    """The encoding of a text file, such as "cp1251"."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the numbers leave it in doubt."""
    risk: str | None = None
    """The output by which units are ranked. By default, the cost."""
    spending: Names = ()
    """The outputs that count against the budget."""
    budget: Number | None = None
    """The most that the whole fleet may spend."""
