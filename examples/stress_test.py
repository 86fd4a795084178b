"""Ask whether a plan still pays if demand turns out lower or higher than forecast.

python examples/stress_test.py roadwright-demo/sioux-falls/result
"""

import sys

import roadwright

plan = roadwright.Result.load(sys.argv[1])
for scale in (0.8, 1.0, 1.2):
    study = plan.study.replace({"demand.scale": scale, "assignment.check": False})
    objective = roadwright.assign(study, plan=plan).summary["objective"]
    change = objective["value"] / objective["baseline"] - 1
    print(f"At {scale:.0%} of the demand, the plan changes total cost by {change:+.1%}.")
