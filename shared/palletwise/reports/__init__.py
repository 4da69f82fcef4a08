"""Results as sentences, tables and pages, in one module a subject.

It knows no terminal, flag or path. `parts` has what it returns, and `pages` has the reports.
"""
