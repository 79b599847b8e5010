import pytest

from cbci_web.benchmarks.exchange import write_recording


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Three people's CSV files, with code 2 as the target."""
    files = [tmp_path_factory.mktemp("eeg") / f"{name}.csv" for name in ("ann", "bob", "cy")]
    for seed, file in enumerate(files):
        write_recording(file, 140, seed)
    return files


@pytest.fixture
def own_storage(settings, tmp_path):
    """An empty storage, which takes only the Storage API: it has no paths."""
    memory = {"BACKEND": "django.core.files.storage.InMemoryStorage"}
    settings.STORAGES = {**settings.STORAGES, "default": memory}


@pytest.fixture
def upload(analyst, administrator, cohort, redis, own_storage):
    """`upload(files)` takes paths, or pairs of a name and bytes. `speech` holds paths."""
    from tests.analytics.exchange.uploads import Upload  # Django is set up after this file loads.

    return lambda files, speech=(): Upload(analyst, administrator, cohort, files, speech)
