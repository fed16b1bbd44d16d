"""The formats of workbooks. Only `workbook_reader`, a process of its own, reads them."""
