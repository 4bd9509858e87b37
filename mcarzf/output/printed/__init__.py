"""The `tables` of a study, for print: `content.py` fills one, and `latex.py` or the report sets it."""
