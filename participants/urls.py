from django.contrib.auth.views import LogoutView
from django.urls import include, path

from participants.views import (
    accounts,
    audit_log,
    cohorts,
    conditions,
    consent_forms,
    people,
    personal,
    rosters,
    staff,
)

_cohort = [
    path("", cohorts.detail, name="cohort-detail"),
    path("conditions/", conditions.page, name="cohort-conditions"),
    path("settings/", cohorts.edit, name="cohort-settings"),
    path("archive/", cohorts.set_archived, {"archived": True}, name="cohort-archive"),
    path("restore/", cohorts.set_archived, {"archived": False}, name="cohort-restore"),
    path("add/", people.create, name="participant-add"),
    path("links/", people.issue_missing_links, name="cohort-links"),
    path("roster/", rosters.preview, name="roster-preview"),
    path("roster/confirm/", rosters.confirm, name="roster-confirm"),
    path("consent/", consent_forms.index, name="consent-form-list"),
    path("consent/revise/", consent_forms.revise, name="consent-form-revise"),
]

_participant = [
    path("", people.detail, name="participant-detail"),
    path("edit/", people.edit, name="participant-edit"),
    path("link/", people.issue_link, name="participant-link"),
    path("link/revoke/", people.revoke_links, name="participant-link-revoke"),
    path("archive/", people.set_archived, {"archived": True}, name="participant-archive"),
    path("restore/", people.set_archived, {"archived": False}, name="participant-restore"),
    path("withdraw/", people.withdraw, name="participant-withdraw"),
    path("erase/", people.erase, name="participant-erase"),
]

urlpatterns = [
    path("first-run/<str:token>/", accounts.first_run, name="first-run"),
    path("sign-in/", accounts.sign_in, name="sign-in"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("password/", accounts.change_password, name="password-change"),
    path("password/reset/", accounts.reset_password, name="password-reset"),
    path("password/<uuid:user_id>/<str:token>/", accounts.set_password, name="password-set"),
    path("staff/", staff.index, name="staff-list"),
    path("staff/invite/", staff.invite, name="staff-invite"),
    path("staff/<uuid:user_id>/", staff.edit, name="staff-edit"),
    path("staff/<uuid:user_id>/link/", staff.send_link, name="staff-link"),
    path("staff/<uuid:user_id>/sign-out/", staff.sign_out, name="staff-sign-out"),
    path("cohorts/", cohorts.index, name="cohort-list"),
    path("cohorts/new/", cohorts.create, name="cohort-new"),
    path("cohorts/<uuid:cohort_id>/", include(_cohort)),
    path("participants/", people.search, name="participant-search"),
    path("participants/<uuid:participant_id>/", include(_participant)),
    path("audit/", audit_log.index, name="audit-log"),
    path("audit/export/", audit_log.export, name="audit-export"),
    path("audit/receipts/<uuid:receipt>/", audit_log.erasure_receipt, name="erasure-receipt"),
    path("link/", accounts.request_link, name="link-request"),
    path("link/<str:token>/", personal.open_link, name="personal-link"),
    path("me/", personal.home, name="my-home"),
    path("me/consent/", personal.answer_form, name="my-consent"),
    path("me/consent/<uuid:consent_id>/", personal.consent_copy, name="my-consent-copy"),
    path("me/withdraw/", personal.withdraw, name="my-withdraw"),
    path("me/link/", personal.new_link, name="my-link"),
    path("me/data/", personal.prepare_download, name="my-data"),
    path("me/data/file/", personal.download, name="my-data-file"),
    path("me/erase/", personal.erase, name="my-erase"),
    path("me/sign-out/", personal.sign_out, name="my-sign-out"),
    path("erased/", personal.erased, name="erased"),
]
