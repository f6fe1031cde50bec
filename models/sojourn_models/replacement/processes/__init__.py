"""The point processes of one part's failures. Each gives the rate, the mean and the distribution in a period."""
