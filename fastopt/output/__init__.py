"""Result tables as CSV, Parquet and xlsx files."""

from fastopt.output.tables import FORMATS, check_table_path, encoded, table_writer, write_table

__all__ = ["FORMATS", "check_table_path", "encoded", "table_writer", "write_table"]
