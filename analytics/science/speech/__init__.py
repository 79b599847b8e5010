"""How closely a group follows a speaker, from their EEG and the loudness of the speech.

In each step of five seconds, `shard_step` does the work for each person and `fusion` that for the
group. `recordings` runs both over whole recordings, and `levels` turns the group's steps into a
level. docs/methods.md describes the method.
"""
