"""Print the path of the newest supported Python other than this one, or nothing."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
versions = re.findall(r"Python :: (3\.\d+)", " ".join(project["project"]["classifiers"]))
pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
for version in reversed(versions):
    if version == "{}.{}".format(*sys.version_info):
        continue
    found = [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]
    for python in filter(None, found):
        # pyenv has a shim for each version, which fails unless that version is selected.
        if not subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode:
            print(python)
            sys.exit()
