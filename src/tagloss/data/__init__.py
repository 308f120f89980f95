"""Files to tables, and tables to checked records."""
