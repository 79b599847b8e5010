"""How a round is read: choices from a flashing board, and votes weighted by confidence.

docs/choice-and-decision.md explains the methods.
"""
