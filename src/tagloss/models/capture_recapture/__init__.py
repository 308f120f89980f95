"""Models of capture histories: Cormack-Jolly-Seber, Jolly-Seber and closed, with tag loss.

This package chooses the components and reports the fit. The likelihood is in `chain/cells.py`, and
the Jolly-Seber model of Malcolm-White, McMahon and Cowen (2020) in
`chain/recursions/population.py`.
"""
