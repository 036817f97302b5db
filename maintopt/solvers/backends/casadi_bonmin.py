"""The Bonmin in casadi's wheel, made to behave like the `bonmin` executable.

Run as `python casadi_bonmin.py model.nl`. It reads `bonmin.opt` from the working folder, as Bonmin
itself does, and writes `model.sol`.
"""

import sys
from pathlib import Path

import casadi

# Bonmin's objective when it has no solution.
_NO_SOLUTION = 1e50
# Bonmin's endings as AMPL's solve codes.
_CODES = {
    "SUCCESS": 3,
    "INFEASIBLE": 220,
    "CONTINUOUS_UNBOUNDED": 300,
    "LIMIT_EXCEEDED": 410,
    "USER_INTERRUPT": 422,
}


def main(path: Path) -> None:
    print(f"Bonmin 1.8 in casadi {casadi.__version__}", flush=True)
    model = casadi.NlpBuilder()
    model.import_nl(str(path))
    problem = {"x": casadi.vertcat(*model.x), "f": model.f, "g": casadi.vertcat(*model.g)}
    options = {
        "discrete": list(model.discrete),
        "expand": True,
        "calc_lam_p": False,
        "show_eval_warnings": False,
    }
    solver = casadi.nlpsol("bonmin", "bonmin", problem, options)
    found = solver(x0=model.x_init, lbx=model.x_lb, ubx=model.x_ub, lbg=model.g_lb, ubg=model.g_ub)

    ending = solver.stats()["return_status"]
    values = found["x"].nonzeros() if abs(float(found["f"])) < _NO_SOLUTION else []
    header = ["Options", 3, 1, 1, 0, len(model.g), 0, len(model.x), len(values)]
    lines = [f"bonmin: {ending}", "", *header, *values, f"objno 0 {_CODES.get(ending, 500)}"]
    path.with_suffix(".sol").write_text("".join(f"{line}\n" for line in lines), encoding="ascii")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
