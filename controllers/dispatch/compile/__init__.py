"""From the Pyomo model to the arrays that the solvers work on."""

from controllers.dispatch.pyomo_import import import_pyomo

import_pyomo()
