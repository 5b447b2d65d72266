"""Files as people have them, turned into a table of cells.

Text and workbooks become a `grid`, in which `layout` finds the table; `parquet` and `clean` give
one directly.
"""
