"""The chain's recursions over occasions, as plain loops that `base/compiled.py` compiles.

In all of them, c is a class, s a state, and i and j are occasions. G is the transition matrix and
p the probability of capture.
"""
