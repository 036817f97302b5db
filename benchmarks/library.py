"""Writes the benchmark library: generated instances, each with the direct solver's answer.

Run `python benchmarks/library.py`. Published entries are kept as they are, since people cite them.
"""

import json
from collections.abc import Iterator
from itertools import product

import maintopt as mo
from maintopt.files import write_text
from maintopt.instances.sets import ANSWERS, fingerprint

SIZES = ("trivial", "small", "medium", "large")


def instances() -> Iterator[mo.Problem]:
    for size, (seed, tightness) in product(SIZES, enumerate((0.3, 0.6, 0.9))):
        for problem in ("overhaul", "standby", "age_replacement", "spares", "inspection"):
            yield mo.generate(problem, size, seed=seed, tightness=tightness)
    for size in SIZES:
        for seed, tightness in enumerate((0.2, 0.35, 0.5, 0.65, 0.8, 0.95)):
            yield mo.generate("schedule", size, seed=seed, tightness=tightness)
        for seed, tightness in enumerate((0.1, 0.3, 0.5)):
            yield mo.generate("schedule", size, seed=seed, tightness=tightness, goal="max_reliability")
    for seed, tightness in enumerate((0.6, 0.9)):
        yield mo.generate("schedule", "open", seed=seed, tightness=tightness)
        yield mo.generate("schedule", "open", seed=seed, tightness=1 - tightness, goal="max_reliability")


def main() -> None:
    answers = json.loads(ANSWERS.read_text())["answers"] if ANSWERS.exists() else {}
    for problem in instances():
        if problem.name not in answers:
            result = mo.solve(problem, time_limit=30)
            print(problem.name, result.status, result.gap, f"{result.seconds:.2f} s", flush=True)
            mo.save(problem, ANSWERS.with_name(f"{problem.name}.toml"))
            stored = {key: getattr(result, key) for key in ("status", "objective", "bound", "plan")}
            answers[problem.name] = {"hash": fingerprint(problem), **stored}
    lines = ",\n".join(
        f'"{name}": {json.dumps(answers[name], separators=(",", ":"))}' for name in sorted(answers)
    )
    write_text(ANSWERS, f'{{"format": 1, "answers": {{\n{lines}\n}}}}\n')


if __name__ == "__main__":
    main()
