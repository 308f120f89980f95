"""The fast path of studies: the constant-rate Jolly-Seber model, for many populations at once.

`tagloss abundance` fits any model to one data set. A published study fits one model to hundreds of
thousands, so that model is written again here, with exact derivatives and a leading axis for the
batch. It gives the numbers of `abundance --survival "~ 1" --capture "~ 1" --ci wald`, and
`tests/studies/test_batched_estimators.py` holds the two equal. Read the files in this order:

    statistics.py     the sufficient statistics, and how they are drawn without following animals
    probabilities.py  the cell probabilities and their derivatives
    likelihood.py     the log-likelihood, its score and its observed information
    variance.py       the sandwich variance
    estimates.py      estimates and confidence intervals, scored against the truth

Throughout, phi is survival, p capture and q retention. A group is the animals with a permanent
mark, or those without.
"""
