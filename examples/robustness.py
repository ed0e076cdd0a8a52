"""Lasting surges 10% below and above an equilibrium's robustness. Writes out/robustness.png."""

from experiments import load_scenario, plot_costs, run, save_figure

results = {}
for name, equilibrium in (("two-roads", "rbne"), ("four-roads", "bne"), ("four-roads", "rbne")):
    robustness = load_scenario(name).solve().answers[equilibrium].robustness
    for share in (0.9, 1.1):
        overrides = {
            "start.equilibrium": equilibrium,
            "surges": [{"start": "1 min", "factor": 1 + share * robustness}],
            "simulation.duration": "2 h",
        }
        label = f"{name}, {equilibrium.upper()}, {share} × robustness"
        result = results[label] = run(name, overrides, autonomous_policy="best-response")
        print(f"{label}: {result.status}, cost {result.cost}, reached {result.summary['reached']}")
save_figure(plot_costs(results), "out/robustness.png")
