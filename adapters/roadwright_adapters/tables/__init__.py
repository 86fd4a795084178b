"""The one table reader that serves every input, and the CSV files that we write."""

from roadwright_adapters.tables.ids import as_id, restore_ids
from roadwright_adapters.tables.read import read_table
from roadwright_adapters.tables.table import Table
from roadwright_adapters.tables.written import read_written_csv, write_csv

__all__ = ["Table", "as_id", "read_table", "read_written_csv", "restore_ids", "write_csv"]
