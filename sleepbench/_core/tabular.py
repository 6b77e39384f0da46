"""Things that show as a table in a notebook."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


class Tabular(ABC):
    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """Give it as a table."""

    def _repr_html_(self) -> str:
        table = self.to_frame()
        named = table.index.name is not None
        return table.to_html(index=named, max_rows=60, na_rep="", float_format="{:.6g}".format)
