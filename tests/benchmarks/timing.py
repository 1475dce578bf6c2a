"""Measuring helpers. A shared machine's speed drifts, so things that are compared take turns."""

import json
import os
import subprocess
import sys
import time

import numpy as np


def seconds(run):
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def in_turns(*runs, repeats=7):
    """Times, [run, repeat], after one warm-up of each."""
    for run in runs:
        run()
    return np.array([[seconds(run) for run in runs] for _ in range(repeats)]).T


def ratio(times, reference):
    return float(np.median(times / reference))


def in_new_process(code, **environment):
    """Runs code that sets `result`, and returns that. `peak()` there is the peak resident memory in MB."""
    prelude = """
import json, re, time
def peak(): return int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6
def reset_peak(): open("/proc/self/clear_refs", "w").write("5")
"""
    script = f"{prelude}\n{code}\nprint(json.dumps(result))"
    output = subprocess.check_output(
        [sys.executable, "-W", "ignore", "-c", script], env={**os.environ, **environment}
    )
    return json.loads(output.splitlines()[-1])


def heading(*cells):
    print(flush=True)
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
