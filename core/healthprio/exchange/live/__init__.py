"""The live workbook: a model and its plans, worked out by a spreadsheet's ordinary cell formulas."""
