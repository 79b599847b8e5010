from cbci_web.launcher.supervisor import Child, Supervisor
from tests.support.services import eventually


def test_a_part_that_runs_on_demand_is_reported_only_if_it_fails(caplog):
    with Supervisor() as supervisor:
        for name, status in (("idle worker", 0), ("broken worker", 3)):
            supervisor.start(Child(name, ["/bin/sh", "-c", f"exit {status}"], {}, lambda: True))
        eventually(lambda: len(caplog.messages) > 1)

    assert set(caplog.messages) == {"The broken worker failed with status 3."}
