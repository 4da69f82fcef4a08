"""A shuttle plan as pick sheets for its drivers.

`contents` says what each sheet holds, with the help of `waits`. `printed` and `workbook` lay the
sheets out.
"""
