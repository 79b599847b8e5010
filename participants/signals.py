"""How this app tells the ones above it."""

from uuid import UUID

from django.db import transaction
from django.dispatch import Signal

# Sent after commit with `participant_id`, when the person's consent, a device or a link of theirs
# changed, or they were archived. Receivers close open streams and drop what may not be kept.
access_changed = Signal()

# Sent with `participant_id` when a browser is no longer signed in as them. Receivers take them out
# of their meeting, or a bridge would go on recording with no page to show it.
signed_out = Signal()

# Sent with `participant_id` when their withdrawal could not be written to the database.
# Receivers stop their recording all the same, and write the withdrawal when they can.
withdrawal_failed = Signal()

# Sent with `participant` just before their row is deleted. Receivers remove what the database's
# cascade cannot reach: files and Redis keys.
erasing = Signal()

# Sent with `user`, `actor` and `ends_all`, inside the transaction that changes a staff account.
# Receivers revoke the tokens and links that its access does not cover, or all of them.
staff_access_changed = Signal()

# Sent with `cohort` and `before`, a datetime. Receivers remove individual data older than that.
retention_due = Signal()

# Sent with `participant`, who is downloading their own data. Each receiver returns an iterable
# of (name in the zip, iterable of bytes), which is read lazily while the zip is written.
collecting_data = Signal()


def announce_access_change(participant_id: UUID) -> None:
    """A receiver that fails is logged, and neither stops the others nor undoes the change."""
    transaction.on_commit(lambda: access_changed.send_robust(None, participant_id=participant_id))


def announce_sign_out(participant_id: UUID) -> None:
    signed_out.send_robust(None, participant_id=participant_id)
    announce_access_change(participant_id)
