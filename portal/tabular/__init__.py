"""Reading and writing CSV, JSON and workbooks."""
