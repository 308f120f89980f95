"""Whether some taggers lose more tags (Gaertner and Hallier 2015, section 2.2.1)."""
