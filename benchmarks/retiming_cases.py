"""Selfish commuters who choose their times, against the equilibrium, on given cases.

From the checkout: python -m benchmarks.retiming_cases CASES.jsonl
Each line has a `scenario`, and the figures in `KEYS` from another linear program.
"""

import json
import sys
import time
import tomllib
from pathlib import Path

from altroute import Scenario, run
from experiments.measures.days.targets import retimed_targets

KEYS = {
    "vehicle_hours": "selfish",
    "generalised_hours": "selfish_generalised",
    "optimum_generalised_hours": "optimum_generalised",
}


def main(file):
    print("| Commuters | Worst reference | Its seconds | Agents' hours | Regret | Status |")
    for line in Path(file).read_text(encoding="utf-8").splitlines():
        case = json.loads(line)
        result = run(Scenario.from_dict(tomllib.loads(case["scenario"])))
        began = time.process_time()
        targets = retimed_targets(result.model, result.model.regime)
        seconds = time.process_time() - began
        worst = max((getattr(targets, ours) / case[key] - 1 for key, ours in KEYS.items()), key=abs)
        totals, regret = result.totals, result.quick_summary.regret
        hours = totals.generalised_hours / case["generalised_hours"] - 1
        cells = (
            f"{totals.vehicles:,.0f} | {worst:+.2%} | {seconds:.2f} | {hours:+.1%} | {regret:.1%}"
        )
        print(f"| {cells} | {result.status}, {result.verdict.reached} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
