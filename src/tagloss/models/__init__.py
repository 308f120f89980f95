"""The statistical models. They give numbers, and neither prose nor figures."""
