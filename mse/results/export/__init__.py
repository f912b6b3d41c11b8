"""A stored run as CSV files or an Excel workbook, or as R's mseviz and Slick read it."""
