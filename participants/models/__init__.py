from participants.models.audit import Action, AuditEntry, AuditSubject
from participants.models.consent import Consent, ConsentForm, Purpose
from participants.models.downloads import OwnDownload
from participants.models.people import Cohort, Headsets, Participant, PersonalLink
from participants.models.restores import AppliedDecision, Restore
from participants.models.sending import LastForm, Letter
from participants.models.staff import Role, User

__all__ = [
    "Action",
    "AppliedDecision",
    "AuditEntry",
    "AuditSubject",
    "Cohort",
    "Consent",
    "ConsentForm",
    "Headsets",
    "LastForm",
    "Letter",
    "OwnDownload",
    "Participant",
    "PersonalLink",
    "Purpose",
    "Restore",
    "Role",
    "User",
]
