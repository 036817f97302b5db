"""What a user may add to a model that is a relaxation, and is rebuilt between rounds."""

from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from maintopt.errors import UnsupportedError
from maintopt.models.formulation import active_objective, added_constraints, has_own_objective


def additions(model: pyo.ConcreteModel) -> Iterator[tuple[Any, Any, list[int]]]:
    """(owner, expression, signs) of what the user added. A sign of 1 means that less is better."""
    for constraint in added_constraints(model):
        signs = [sign for sign, bounded in ((1, constraint.has_ub()), (-1, constraint.has_lb())) if bounded]
        yield constraint, constraint.body, signs
    if not has_own_objective(model):
        objective = active_objective(model)
        yield objective, objective.expr, [int(objective.sense)]


def check_additions(model: pyo.ConcreteModel, rebuilt: pyo.Block, understated: pyo.Var) -> None:
    """Understated variables give a bound only while less of them never hurts."""
    for owner, expression, signs in additions(model):
        if any(each.parent_block().parent_component() is rebuilt for each in identify_variables(expression)):
            raise UnsupportedError(
                f"{owner.name} uses model.{rebuilt.name}, which is rebuilt between rounds; "
                "use the variables at the model's top level"
            )
        terms = generate_standard_repn(expression, quadratic=False)
        rewarded = [
            variable
            for variable, coefficient in zip(terms.linear_vars, terms.linear_coefs, strict=True)
            if any(sign * coefficient < 0 for sign in signs)
        ]
        if any(variable.parent_component() is understated for variable in (*rewarded, *terms.nonlinear_vars)):
            raise UnsupportedError(
                f"{owner.name} may gain from more failures or more cost, and this formulation bounds those "
                "only from below. Write it as a linear upper limit on them"
            )
