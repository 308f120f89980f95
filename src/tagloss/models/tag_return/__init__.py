"""Survival, fishing and natural mortality from tags that are returned over several years.

`brownie` and `instantaneous` give one year's rates, `at_large` carries them through the years and
areas, and `likelihood` is the multinomial that joins them to the counts.
"""
