"""Evidence from outside the returns: stated rates, seeded tags and shedding fits."""
