"""One hidden Markov chain for every model of live encounters.

An animal's state is the product of the states of a few components. Arrays have these axes, after
any batch axes:

    units      groups x cohorts: the animals that share their rates
    occasions  a rate for an interval stands at the occasion that starts it
    classes    the part of the state that never changes, such as a class of catchability
    states     the rest of it. Death is no state, so the rows of a transition sum to survival
"""
