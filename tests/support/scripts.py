"""Scripts that run in a page before its own."""

import re
from pathlib import Path


def page_script(modules, last_lines):
    """Playwright takes a plain script, so these modules of this folder are joined into one."""
    source = "".join(Path(__file__).with_name(f"{name}.js").read_text() for name in modules)
    plain = re.sub(r"^(export |import .*)", "", source, flags=re.MULTILINE)
    return f"{{\n{plain}\n{last_lines}\n}}\n"
