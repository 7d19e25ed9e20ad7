"""Quality metrics. Each tile gives a tally of sums, tallies add up, and the total gives the scores."""
