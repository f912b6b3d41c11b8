"""A stored run as CSV files, an Excel workbook, or the long table of FLR's mseviz."""
