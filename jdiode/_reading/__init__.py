"""Reading a laboratory's files: from bytes to a table, and from a table to I-V curves."""
