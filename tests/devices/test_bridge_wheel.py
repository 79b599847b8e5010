"""What is in the bridge's wheel. test_bridge_install.py installs and runs it."""

import ast
import io
import sys
import zipfile
from importlib import metadata

import pytest
from packaging.metadata import Metadata
from packaging.utils import parse_wheel_filename

from devices import bridge_wheel

INFO = f"cbci_bridge-{metadata.version('cbci-web')}.dist-info"


@pytest.fixture
def wheel():
    return zipfile.Path(io.BytesIO(bridge_wheel.contents()))


def test_anyone_is_led_to_the_wheel_under_its_proper_name(client, db):
    response = client.get("/bridge/package/", follow=True)

    [(address, status)] = response.redirect_chain
    name, version, *_ = parse_wheel_filename(address.rpartition("/")[2])
    assert (status, name, str(version)) == (302, "cbci-bridge", metadata.version("cbci-web"))
    assert response.content == bridge_wheel.contents()


def test_the_wheel_is_served_under_no_other_name(client, db):
    assert client.get("/bridge/package/cbci_bridge-0.0.1-py3-none-any.whl").status_code == 404


def test_the_modules_import_only_each_other_and_the_declared_libraries(wheel):
    description = wheel / INFO / "METADATA"
    required = Metadata.from_email(description.read_text(), validate=True).requires_dist
    modules = list((wheel / "cbci_bridge").iterdir())
    imported = set()
    for node in (node for path in modules for node in ast.walk(ast.parse(path.read_bytes()))):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module == "cbci_bridge":
            imported |= {f"cbci_bridge.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported.add(node.module)

    own = {name for name in imported if name.startswith("cbci_bridge.")}
    libraries = {name.partition(".")[0] for name in imported - own} - sys.stdlib_module_names
    # Its absence is how the bridge knows that it cannot play a file.
    assert own - {f"cbci_bridge.{path.stem}" for path in modules} == {"cbci_bridge.playback"}
    assert libraries == {requirement.name for requirement in required}
    assert {r.name for r in required if r.marker} == {"bleak", "brainflow", "pylsl"}


def test_it_shares_no_file_and_no_command_with_the_server(wheel):
    folders = {path.name for path in wheel.iterdir()}
    assert folders == {"cbci_bridge", INFO}
    assert metadata.distribution("cbci-web").entry_points.names == {"cbci"}


def test_it_carries_the_licence(wheel):
    licence = wheel / INFO / "licenses/LICENSE"
    assert "Permission is hereby granted" in licence.read_text()
