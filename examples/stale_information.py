"""Selfish drivers herd when the posted latencies are old. Writes out/stale-information.png."""

from experiments import plot_costs, run, save_figure

results = {
    f"meter {meter}, refreshed every {refresh} s": run(
        "four-roads",
        {"simulation.meter": meter, "information.refresh": refresh, "simulation.scale": 2},
        autonomous_policy="best-response",
    )
    for meter in (10, 1.5)
    for refresh in (30, 60, 120)
}
for label, result in results.items():
    print(f"{label}: {result.status}, cost {result.cost}, period {result.summary['period']}")
save_figure(plot_costs(results, columns=3), "out/stale-information.png")
