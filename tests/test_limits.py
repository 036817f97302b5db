"""Past a limit, the refusal comes before the allocation. Each case runs under a cap on memory."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import resource, sys
import maintopt as mo, pyomo.environ, scipy.optimize
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20,) * 2)

def changed(name, copies=0, key="components", **keys):
    data = mo.load(name).to_dict() | keys
    return data | ({key: [data[key][0] | {"name": str(each)} for each in range(copies)]} if copies else {})

def file(name, text="", size=0):
    with open(name, "w") as out:
        out.write(text)
        out.truncate(size or None)
    return name

for case in sys.argv[1:]:
    try:
        eval(case)
        print("no refusal")
    except mo.InputError as error:
        print(error)
"""
CASES = [
    'mo.load(file("a.toml", size=2**31))',
    'mo.fit(file("a.csv", size=2**31))',
    'mo.load(file("a.json", "{\\"a\\": " + "[" * 10**6))',
    'mo.load(file("a.toml", "a = " + "[" * 100 + "]" * 100))',
    'mo.load(changed("overhaul-sumadi", periods=10**9))',
    'mo.load(changed("standby-weibull", periods=10**9))',
    'mo.load(changed("schedule-hugo-24", periods=10**9))',
    'mo.load(changed("schedule-hugo-24", 501))',
    'mo.load(changed("inspection-three", 10_001, "characteristics"))',
    'mo.build(changed("overhaul-sumadi", periods=900))',
    'mo.build(changed("overhaul-sumadi", periods=40, overhauls=[{"cost": 300, "age_factor": 0.43}]))',
    'mo.build(changed("standby-weibull", periods=20_000))',
    'mo.build(changed("schedule-plant-3x10", 500, periods=2000))',
    'mo.build(changed("schedule-plant-3x10", 100, periods=2000))',
    'mo.build(changed("schedule-plant-3x10", 500, periods=2000), "minlp")',
    'mo.build(changed("inspection-three", 40, "characteristics"))',
    'mo.table(changed("standby-weibull", periods=20_000))',
    'mo.sweep("overhaul-sumadi", {"periods": range(1000), "failure_cost": range(1000)})',
]


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set through Linux's interfaces")
def test_refusals_under_a_memory_cap(tmp_path):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    ended = subprocess.run(
        [sys.executable, "-c", SCRIPT, *CASES], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stderr
    for case, message in zip(CASES, ended.stdout.splitlines(), strict=True):
        assert "limit" in message or "from 1 to" in message, (case, message)
