from django.db import models

from participants.models.people import Participant

RECEIPT_PREFIX = "Receipt "


class Action(models.TextChoices):
    CONSENT_GIVEN = "consent_given", "Consent given"
    CONSENT_DECLINED = "consent_declined", "Consent declined"
    CONSENT_WITHDRAWN = "consent_withdrawn", "Consent withdrawn"
    BASIS_RECORDED = "basis_recorded", "Consent basis recorded"
    FORM_PUBLISHED = "form_published", "Consent form published"
    STAFF_ADDED = "staff_added", "Staff added"
    ROLE_CHANGED = "role_changed", "Role changed"
    PASSWORD_CHANGED = "password_changed", "Password changed"
    SIGNED_OUT = "signed_out", "Signed out everywhere"
    API_TOKEN_CREATED = "api_token_created", "API token created"
    API_TOKEN_REVOKED = "api_token_revoked", "API token revoked"
    COHORT_CHANGED = "cohort_changed", "Cohort changed"
    SERVER_CHANGED = "server_changed", "Server setting changed"
    PARTICIPANT_CHANGED = "participant_changed", "Participant changed"
    LINK_ISSUED = "link_issued", "Link issued"
    LINK_REVOKED = "link_revoked", "Link revoked"
    DEVICE_PAIRED = "device_paired", "Device paired"
    DEVICE_REVOKED = "device_revoked", "Device revoked"
    VIEWED_INDIVIDUAL = "viewed_individual", "Individual data viewed"
    IMPORTED = "imported", "Import"
    EXPORTED = "exported", "Export"
    ERASED = "erased", "Erasure"
    SESSION_CANCELLED = "session_cancelled", "Session cancelled"
    SESSION_DELETED = "session_deleted", "Session deleted"
    DELETED = "deleted", "Note or upload deleted"
    RESTORED = "restored", "Backup restored"
    RESTORE_CONFIRMED = "restore_confirmed", "Restore confirmed"


class AuditEntry(models.Model):
    """The database refuses to change or delete one: see `participants.triggers`."""

    at = models.DateTimeField(auto_now_add=True)
    action = models.CharField(max_length=32, choices=Action, db_index=True)
    actor = models.CharField(max_length=254)
    cohort_name = models.CharField(max_length=200, blank=True)
    about_participant = models.BooleanField()
    detail = models.TextField(blank=True)

    class Meta:
        ordering = ("-id",)

    def __str__(self) -> str:
        return self.get_action_display()

    @property
    def participant_label(self) -> str:
        if hasattr(self, "subject"):
            return self.subject.participant.pseudonym
        return "Erased" if self.about_participant else ""

    @property
    def receipt(self) -> str:
        """The number of a participant's erasure, which is also its id in the ledger."""
        has_one = self.action == Action.ERASED and self.detail.startswith(RECEIPT_PREFIX)
        return self.detail.removeprefix(RECEIPT_PREFIX) if has_one else ""


class AuditSubject(models.Model):
    """Whom an entry is about. Kept apart, so that an erasure takes it and leaves the entry."""

    entry = models.OneToOneField(AuditEntry, models.PROTECT, related_name="subject")
    participant = models.ForeignKey(Participant, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return str(self.participant)
