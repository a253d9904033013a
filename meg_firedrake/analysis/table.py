"""A small table of results that reads well in a terminal and in Jupyter."""

import csv
import html
import io
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from .._support.arrays import Array
from .._support.collective import together
from .._support.files import write_file
from .._support.parallel import on_first_rank

_PARAMETERS = ("h", "viscosity", "penalty")


class Table:
    """Rows of named values. ``table["energy"]`` is a column, and iterating gives each row as a dict.

    Parameters
    ----------
    rows
        One dict per row. A value that is None or left out shows as a blank.
    formats
        Format specifications by column, such as ``{"seconds": ".1f"}``. They affect only the display.
    comm
        The ranks that hold the table together; the first writes files.

    Examples
    --------
    >>> meg.Table([{"n": 4, "error": 0.2}, {"n": 8, "error": 0.1}], formats={"error": ".2f"})
    n  error
    4   0.20
    8   0.10
    """

    def __init__(
        self,
        rows: Iterable[Mapping[str, Any]],
        formats: Mapping[str, str] | None = None,
        comm: MPI.Comm = MPI.COMM_WORLD,
    ) -> None:
        given = list(rows)
        self.columns = tuple(dict.fromkeys(name for row in given for name in row))
        self._rows = [{name: row.get(name) for name in self.columns} for row in given]
        self._formats, self._comm = dict(formats or {}), comm

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(row) for row in self._rows)

    def __getitem__(self, column: str) -> Array:
        self._require(column)
        return np.array([np.nan if row[column] is None else row[column] for row in self._rows])

    def where(self, **wanted: Any) -> "Table":
        """The rows that have these values, as in ``table.where(method="meg")``.

        Parameters
        ----------
        **wanted
            The value that each named column must have.

        Returns
        -------
        Table
            A new table of those rows.

        Examples
        --------
        >>> meg.Table([{"n": 4, "cells": 32}, {"n": 8, "cells": 128}]).where(n=8)
        n  cells
        8    128
        """
        self._require(*wanted)
        rows = [row for row in self._rows if all(row[name] == value for name, value in wanted.items())]
        if not rows:
            present = {name: list(dict.fromkeys(row[name] for row in self._rows)) for name in wanted}
            raise ValueError(f"No row has {wanted}. The values in the table are {present}.")
        return Table(rows, self._formats, self._comm)

    def select(self, *columns: str) -> "Table":
        """These columns, in this order.

        Parameters
        ----------
        *columns
            The names of the columns to keep.

        Returns
        -------
        Table
            A new table of those columns.

        Examples
        --------
        >>> meg.Table([{"n": 4, "cells": 32}]).select("cells")
        cells
           32
        """
        self._require(*columns)
        return Table(({name: row[name] for name in columns} for row in self._rows), self._formats, self._comm)

    def to_csv(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Save the table with every digit. Under MPI, call this on all ranks: the first one writes.

        Parameters
        ----------
        path
            The file to write.
        overwrite
            Whether to replace an existing file. By default it is kept, and that is an error.

        Examples
        --------
        >>> meg.Table([{"n": 4, "cells": 32}]).to_csv("cells.csv")
        """
        text = io.StringIO()
        writer = csv.DictWriter(text, self.columns)
        writer.writeheader()
        writer.writerows(self._rows)
        with together(self._comm, "meg.Table.to_csv"):
            on_first_rank(self._comm, lambda: write_file(Path(path).expanduser(), text.getvalue().encode(), overwrite))

    def __repr__(self) -> str:
        lines = [self.columns, *self._cells()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Iterable[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(line("td", cells) for cells in self._cells())
        return f'<table class="dataframe"><thead>{line("th", self.columns)}</thead><tbody>{body}</tbody></table>'

    def _cells(self) -> list[tuple[str, ...]]:
        return [tuple(self._text(name, value) for name, value in row.items()) for row in self._rows]

    def _text(self, name: str, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        if name in self._formats or not isinstance(value, float):
            return format(value, self._formats.get(name, ""))
        return format(value, ".4g" if name in _PARAMETERS else "z.2f" if name.endswith("rate") else ".3e")

    def _require(self, *columns: str) -> None:
        for column in columns:
            if column not in self.columns:
                raise ValueError(f"The table has no column {column!r}. Its columns are: {', '.join(self.columns)}.")
