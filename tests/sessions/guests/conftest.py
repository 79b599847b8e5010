import pytest


@pytest.fixture
def session(cohort):
    """An open meeting of a cohort that takes guests."""
    cohort.allows_guests = True
    cohort.save()
    return cohort.sessions.create(title="Town hall")
