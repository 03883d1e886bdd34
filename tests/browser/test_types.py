import json
import subprocess

from hopfscope.web.openapi import schema
from tests.browser.workbench import FRONTEND


def test_the_generated_types_are_those_of_the_api():
    command = ["node", "scripts/types.mjs", "--check"]
    done = subprocess.run(command, cwd=FRONTEND, input=json.dumps(schema()), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
