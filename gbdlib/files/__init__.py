"""Bytes to sheets: encodings, delimiters, zips, workbooks and limits. It knows nothing of GBD."""
