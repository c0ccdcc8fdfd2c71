"""From the bytes of a CSV file or workbook to numbers and dates, however they are written."""
