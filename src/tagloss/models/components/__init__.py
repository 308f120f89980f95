"""The components of the chain. Each is one short file; `registry.py` lists them."""
