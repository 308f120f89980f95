"""The likelihood of what became of an animal's tags between one sighting and the next."""
