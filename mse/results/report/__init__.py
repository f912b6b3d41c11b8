"""The report of a stored run: one offline page, and its figures as files."""
