"""Tag shedding from recaptures of double-tagged animals."""
