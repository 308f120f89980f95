"""Tag returns by year of release and period of recovery, from each layout that holds them."""
