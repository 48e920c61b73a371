"""A worker on the real gear library, which does as Jenkins does: worker.py PORT FOLDER NAME FUNCTION...

It tells the test what it does, one line of JSON each. A build fetches its ref, and then waits for `go`.
It fails if its tree has a file `bad`, and for the change that adds that, a file `fail` ends the wait too.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import threading
import time

import gear

port, folder, manager, *functions = sys.argv[1:]
numbers = itertools.count(1)
stopped = set()
speaking = threading.Lock()


def tell(**news):
    with speaking:
        print(json.dumps(news), flush=True)


def fetch(parameters):
    with tempfile.TemporaryDirectory(dir=folder) as work:

        def git(*args):
            return subprocess.check_output(["git", "-C", work, *args], text=True).strip()

        git("init", "-q")
        git("fetch", "-q", f"{parameters['ZUUL_URL']}/{parameters['ZUUL_PROJECT']}", parameters["ZUUL_REF"])
        return git("rev-parse", "FETCH_HEAD"), git("ls-tree", "--name-only", "FETCH_HEAD").split()


def build(job):
    parameters, number = json.loads(job.arguments), next(numbers)
    name = job.name.split(":")[1]
    data = {"name": name, "number": number, "manager": manager, "url": f"https://ci.example/{name}/{number}"}
    job.sendWorkData(json.dumps(data))
    job.sendWorkStatus(0, 100)

    commit, files = fetch(parameters)
    tell(
        did="build",
        function=job.name,
        unique=job.unique,
        number=number,
        commit=commit,
        files=files,
        **parameters,
    )

    signs = ["go", "fail"] if set(files) == {"README", "bad"} else ["go"]
    while (name, number) not in stopped and not any(os.path.exists(f"{folder}/{sign}") for sign in signs):
        time.sleep(0.02)

    result = None if (name, number) in stopped else "FAILURE" if "bad" in files else "SUCCESS"
    job.sendWorkData(json.dumps({**data, "result": result}))
    job.sendWorkComplete() if result == "SUCCESS" else job.sendWorkFail()


def manage(job):
    given = json.loads(job.arguments)
    if job.name.startswith("stop:"):
        stopped.add((given["name"], given["number"]))
    tell(did=job.name.split(":")[0], **given)
    job.sendWorkComplete()


worker = gear.TextWorker(manager)
for function in [*functions, f"stop:{manager}", f"set_description:{manager}"]:
    worker.registerFunction(function)

tls = {
    f"ssl_{key}": f"{folder}/tls/{name}"
    for key, name in [("key", "tls.key"), ("cert", "tls.crt"), ("ca", "ca.crt")]
}
worker.addServer("127.0.0.1", int(port), **(tls if os.path.exists(f"{folder}/tls") else {}))
worker.waitForServer()
tell(did="connect")

while True:
    job = worker.getJob()
    threading.Thread(
        target=build if job.name.startswith("build:") else manage, args=[job], daemon=True
    ).start()
