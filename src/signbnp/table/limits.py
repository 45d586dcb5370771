"""Sizes past which input is refused. They lie well above real use, and docs/tables.md states them."""

MAX_COLUMNS = 5_000
MAX_LEVELS = 1_000
MAX_UNPACKED_BYTES = 64 * 2**30  # text and Parquet, which are read in pieces
MAX_WORKBOOK_BYTES = 2 * 2**30  # a workbook is held whole
MAX_SHEET_CELLS = 100_000_000
MAX_LINE_BYTES = 2**22
