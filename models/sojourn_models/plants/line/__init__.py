"""A line: stages in series that stop together.

Every stage ages only while the line is up, or while it is the one that is down. So on the clock of the line's up time u
the stages are independent, and the line's down time is the sum D(u) = Σ Dᵢ(u) of theirs. All else follows from that.
Barlow and Proschan, Statistical Theory of Reliability and Life Testing (1975), call this suspended animation.
"""
