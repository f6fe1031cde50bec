"""Reads a maintenance history, as ERPs and spreadsheets save it.

| Step | Modules |
|---|---|
| Bytes to tables | `sheets`, with `text`, `delimited`, `workbook`, `header` and `table` |
| Which column is which | `roles`, with the other `*_roles`, `date_kinds` and `headings` |
| Which rows count | `assets`, `selection` and `records`, which keep the `ledger`; the words are in `codes` |
| Rows to lives | `orders`, `installations` and `ages`, with `dates` and `quantities` |
| Warnings | `cautions` for what was left out or assumed, `suspicions` and `pooling` for the unused columns |

`study` takes these steps in turn. What cannot be told from the file is asked for.
"""
