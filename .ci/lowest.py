"""Print each lower bound of pyproject.toml as an exact requirement."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
# These tools build the manual, and the package never imports them.
del extras["docs"]
for group, requirements in {"": project["dependencies"], **extras}.items():
    for requirement in requirements:
        if bound := re.match(r"([\w.-]+)[^;]*>=\s*([\w.]+)", requirement):
            print(f"{bound[1]}=={bound[2]}")
        elif group not in ("test", "dev"):
            sys.exit(f"{requirement} has no lower bound.")
