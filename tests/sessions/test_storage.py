from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from sessions import storage


def test_a_folder_is_deleted_though_a_worker_writes_into_it_meanwhile(monkeypatch):
    default_storage.save("busy/first", ContentFile(b""))
    delete = default_storage.delete

    def write_another(name):
        monkeypatch.undo()
        default_storage.save("busy/second", ContentFile(b""))
        delete(name)

    monkeypatch.setattr(default_storage, "delete", write_another)
    storage.delete_folder("busy")

    assert not default_storage.exists("busy")
