"""The dialog that fits a model to patient records, and the widgets that pick a table and mark its columns."""
