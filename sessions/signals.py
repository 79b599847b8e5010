from django.dispatch import Signal

# Sent from a worker with `recording`, `from_s` and `to_s`. Nothing of that period may be kept.
period_dropped = Signal()

# Sent from a worker with `participant_id` and `allowed`, the purposes that they still agree to.
consent_narrowed = Signal()

# Sent with `cohort` and `before`, just before retention deletes the attendances from before then.
attendances_expiring = Signal()

# Sent after commit when a host has opened a rehearsal, whose audience must now be played.
rehearsal_opened = Signal()

# Sent with `session_ids` when a host's loudness in those sessions has been deleted.
loudness_deleted = Signal()

# Sent with `round_`, which is still open as its session ends. It is cancelled unless a receiver
# gives it a result.
round_ending = Signal()
