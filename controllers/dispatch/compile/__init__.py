"""From the Pyomo model to the arrays that the solvers work on."""
