"""Results as users meet them: objects, tables, text and JSON."""
