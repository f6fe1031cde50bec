"""Reads a CSV export of work orders, as ERPs and spreadsheets save it.

`text` decodes the bytes, `table` finds the header and the rows, `columns` says which column is which, `stamps` and
`timeline` read the dates, and `orders` puts them together. What cannot be told from the file is asked for.
"""
