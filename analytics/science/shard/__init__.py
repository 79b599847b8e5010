"""The engine that turns people's frames and events into scores. It does no input or output.

A live shard, an import, a replay and a reanalysis all run it, so they give the same numbers.
"""
