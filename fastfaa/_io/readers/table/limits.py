"""How large a table may be, as text or in a workbook."""

# The largest file. A pattern at half a degree, with eight columns, has 30 MB.
MEGABYTES = 200
# The same pattern has 260,000 lines.
MOST_LINES = 3_000_000
# Far longer than any row of numbers. A longer line would only keep the patterns busy.
LONGEST_LINE = 100_000
