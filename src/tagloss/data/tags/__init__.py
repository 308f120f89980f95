"""The tags that a row records, and what became of them. Every layout shares these."""
