"""A plan as a page for a manager, or as a workbook."""
