"""Which version of a session's group figures someone gets.

Beside everyone else's scores or answers, a figure that held one more person would give that
person's away. So whoever has individual data gets the figures of those who agree to research.
"""
