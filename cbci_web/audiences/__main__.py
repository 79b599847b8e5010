"""The process that plays rehearsals. `rehearsal_tasks` starts it, and gives it its name."""

import asyncio
import sys

import django

if __name__ == "__main__":
    django.setup()
    from cbci_web.audiences.rehearsal_runner import Runner

    asyncio.run(Runner(sys.argv[1]).run())
