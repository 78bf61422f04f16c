"""The largest input that is taken. docs/columns.md lists these."""

from datetime import date

ROWS = 50_000_000  # in one table
COLUMNS = 5_000
CELLS = 500_000_000  # rows times columns
SHEET_CELLS = 60_000_000
LINES_PER_ORDER = 20_000
WAREHOUSES = 10_000
QUANTITY = 1_000_000_000
QUANTITY_DECIMALS = 18
AMOUNT = 1_000_000  # of money or weight
TRANSIT_DAYS = 365
ID_LENGTH = 1_000
FIRST_DATE = date(1970, 1, 1)
LAST_DATE = date(2199, 12, 31)
JSON_DEPTH = 32
FILE_BYTES = 4 * 2**30  # unpacked
DOCUMENT_BYTES = 2**30  # unpacked JSON or workbook, which takes many times its size in memory
PACKING_RATIO = 200  # real tables pack about 5 to 50 times
FAULTS = 20  # shown at once
