"""Jobs that measure a result, and the table and the report that they write."""
