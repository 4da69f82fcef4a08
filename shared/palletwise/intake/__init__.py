"""People's tables and studies as requests, in one module a subject.

It reads named streams of bytes (`tables.sources`), and knows no terminal, flag or path. What it
assumed is left in the reader's `notes`.
"""
