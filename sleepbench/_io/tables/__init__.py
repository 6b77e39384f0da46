"""Tables, as text or as a workbook."""
