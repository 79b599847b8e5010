"""What follows the loading of a backup: the installation is closed, and then opened again.

It opens by itself if a ledger holds every decision since the backup. Otherwise an administrator
must confirm that none is missing. `cbci_web.restore_gate` keeps it closed until then.
"""

from datetime import datetime

from django.contrib.sessions.models import Session as SignIn
from django.db import transaction
from django.utils import timezone

from cbci_web.operations import ledger_replay
from cbci_web.restore_gate import unopened
from devices.models import PairingCode
from participants import audit, ledger_file, links
from participants.ledger_file import Contents, Entry, Kind
from participants.models import Action, Restore, User
from sessions.models import OPEN_STATES, Attendance
from sessions.participation import membership


@transaction.atomic
def begin(backup_key: str, backup_made_at: datetime) -> Restore:
    """Close the installation, and end what the ledger does not follow.

    People may since have signed out, used a pairing code, or left their meeting.
    """
    unopened().filter(backup_key=backup_key).delete()  # Left by a try that was interrupted.
    restore = Restore.objects.create(
        backup_key=backup_key,
        backup_made_at=backup_made_at,
        closed_because="The restore stopped before it had applied the ledger.",
    )
    SignIn.objects.all().delete()
    PairingCode.objects.update(expires_at=backup_made_at)
    for attendance in Attendance.objects.filter(has_left=False, session__state__in=OPEN_STATES):
        membership.leave(attendance)
    return restore


def apply_ledger(restore: Restore, given: Contents | None, nothing_since: bool) -> int:
    """Continue the given ledger here, and replay it. Return the number of decisions applied."""
    own = ledger_file.read_own()
    complete = [c for c in (own, given) if c and restore.backup_key in c.backups]
    known = {entry.id for entry in own.decisions}
    added = [entry for entry in given.decisions if entry.id not in known] if given else []
    if not complete:
        added.append(Entry.note(Kind.GAP, restore.backup_key))
    elif given and given in complete:
        added += [entry for key, entry in given.backups.items() if key not in own.backups]
    if added:
        ledger_file.append(added)
    count = ledger_replay.replay()
    with transaction.atomic():
        restore.closed_because = "" if complete else _what_is_missing(given or own)
        restore.opened_at = timezone.now() if complete else None
        restore.save()
        detail = f"{restore}. Decisions applied again: {count}. {restore.closed_because}"
        audit.record(Action.RESTORED, detail=detail.strip())
    if nothing_since:
        confirm(None)
    return count


def confirm(actor: User | None) -> None:
    """Open the installation on the word of an administrator, who is None on the command line."""
    ledger_replay.replay()  # There is something left only if the restore was interrupted.
    with transaction.atomic():
        for restore in unopened().select_for_update():
            restore.opened_at = timezone.now()
            restore.save()
            detail = f"{restore}: no decision since then is missing"
            audit.record(Action.RESTORE_CONFIRMED, actor=actor, detail=detail)
            ledger_file.append([Entry.note(Kind.BACKUP, restore.backup_key)])


def state_in_words() -> str:
    if (restore := unopened().first()) is None:
        return "The server is open."
    return (
        f"{restore.closed_because}\n"
        "Links, tokens and individual data stay closed. To open them, do one of these:\n"
        "  - Run the restore again with --ledger and the old installation's ledger.\n"
        "  - Run it again with --nothing-since, if nothing was erased, withdrawn or revoked.\n"
        f"  - Sign in as an administrator, and confirm at {links.address('restore-confirm')}"
    )


def _what_is_missing(contents: Contents) -> str:
    if contents.damaged_lines:
        return f"Line {contents.damaged_lines[-1]} of the ledger is damaged or cut short."
    if contents.last is None:
        return "There was no ledger."
    return (
        "The ledger does not cover all the time since the backup. It began later, was copied "
        "earlier, has a gap, or belongs to another installation."
    )
