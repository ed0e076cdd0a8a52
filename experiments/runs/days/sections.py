"""The summary of a run over days as readable tables."""

from typing import Any

from experiments.measures.days.verdict import small_regret
from experiments.measures.totals import WHO
from experiments.runs.peak_sections import (
    against_targets,
    hours_text,
    missing_references,
    total_sections,
    twin_label,
)
from solver.display import Rows, Section, number
from solver.targets import LABELS
from solver.units import Units

_REACHED = {
    "selfish": "It is a selfish equilibrium: hardly anyone had a better choice.",
    "altruistic": "It is an altruistic equilibrium: hardly anyone was beyond her tolerance.",
    None: "It is no exact equilibrium: in the busy hours, regret stays above {:.0%}.",
}
_FAR_BELOW = 0.9


def days_sections(
    summary: dict[str, Any], units: Units, *, tolled: bool, altruistic: bool
) -> list[Section]:
    """What `altroute run --days N` shows."""
    heading = "a day's mean, days {:,} to {:,}".format(*summary["stretch"])
    events, retiming = len(summary["periods"]) > 1, "generalised_hours" in summary["days"][0]
    sections: list[Section] = [
        *_saving(summary, tolled, altruistic),
        days_status(summary, events=events, retiming=retiming),
    ]
    if retiming:
        sections += _retimed(summary, heading, tolled)
    else:
        sections.append(against_targets(summary, heading, tolled))
    sections.append(_choices(summary))
    if summary["totals"].get("roads"):
        sections += total_sections(summary, units, tolled)
    if events:
        sections.append(_periods(summary["periods"], units))
    if steady := summary["steady"]:
        targets = (
            _against(LABELS[k], steady["cost"], steady[k]) for k in ("bne", "bane", "optimum")
        )
        heading_row = ["second half of the day", "vehicles under way", "this run against it"]
        sections.append([heading_row, ["this run", number(steady["cost"], ",.1f"), ""], *targets])
    if summary["fairness"]:
        sections.append(_fairness(summary["fairness"], units))
    return [*sections, *missing_references(summary), *summary["notes"]]


def _saving(summary: dict[str, Any], tolled: bool, altruistic: bool) -> list[str]:
    selfish = summary["selfish_run"]
    cause = "Tolls" + " and altruism" * altruistic if tolled else "Altruism"
    saved, share = selfish["hours_saved"], selfish["share_saved"]
    if share is None:
        return []
    unit = "vehicle-hours" if selfish["generalised_hours"] is None else "generalised hours"
    amount = f"{'saved' if saved > 0 else 'cost'} {hours_text(abs(saved))} {unit} a day"
    outcome = f"{amount} ({abs(share):.1%})" if saved else "saved nothing"
    sentence = f"{cause} {outcome}, against the same commuters with {twin_label(tolled)}."
    if saved and selfish["status"] != "converged":
        sentence += f" That selfish run is {selfish['status']}, so do not rely on this figure."
    return [sentence]


def _retimed(summary: dict[str, Any], heading: str, tolled: bool) -> list[Section]:
    totals, twin, targets = summary["totals"], summary["selfish_run"], summary["total_targets"]
    own = totals["generalised_hours"]
    rows = [[heading, "vehicle-hours", "generalised hours", "this run against those"]]
    rows.append(["this run", hours_text(totals["vehicle_hours"]), hours_text(own), ""])
    for label, driven, felt in (
        (f"the same with {twin_label(tolled)}", twin["vehicle_hours"], twin["generalised_hours"]),
        ("selfish equilibrium, calculated", targets["selfish"], targets.get("selfish_generalised")),
        ("  the same without capacity drop", None, targets.get("selfish_without_drop")),
        ("BNE, if all wished to arrive at once", None, targets.get("bne_generalised")),
        ("BANE, likewise", None, targets.get("bane_generalised")),
        ("optimum, without queues", None, targets.get("optimum_generalised")),
    ):
        if felt:
            rows.append([label, hours_text(driven), hours_text(felt), f"{own / felt - 1:+z.1%}"])
    key = "Generalised hours add what being early and late is worth. Gains and regret count them."
    key += " Tolls are not in them, since one's payment is another's revenue." * tolled
    learnt, exact = twin["generalised_hours"], targets.get("selfish_generalised")
    if learnt and exact and learnt < _FAR_BELOW * exact:
        key += (
            f" Selfish commuters ended {1 - learnt / exact:.0%} below the calculated equilibrium, "
            "so do not measure a gain against it. They may need more days; or the peak is so "
            "near capacity that the equilibrium rests on savings of seconds, which nobody seeks."
        )
    return [rows, key]


def days_status(summary: dict[str, Any], *, events: bool, retiming: bool) -> str:
    """The verdict on the last stretch, in words."""
    if summary["status"] != "converged":
        return f"Status: {summary['status']}: {summary['status_reason']}."
    reached = _REACHED[summary["reached"]].format(small_regret(retiming=retiming))
    since = " from the last event" * events
    return (
        f"Status: converged after {summary['days_to_converge']:,} days{since}: "
        f"{summary['status_reason']}. {reached}"
    )


def _choices(summary: dict[str, Any]) -> str:
    sentences = []
    if summary["regret"] is not None:
        sentences.append(
            f"Regret is {summary['regret']:.1%} of the time, and "
            f"{summary['altruistic_regret']:.1%} beyond people's tolerances."
        )
    if summary["switching"] is not None:
        people = summary["totals"]["vehicles"]
        sentences.append(
            f"{summary['switching']:.1%} of {people:,.0f} commuters change road daily."
        )
    sentences.append(f"Tolerance violations in these days: {summary['tolerance_violations']:,}.")
    return " ".join(sentences)


def _against(label: str, run: float | None, target: float | None) -> list[str]:
    ratio = run / target - 1 if run is not None and target else None
    return [label, number(target, ",.1f"), number(ratio, "+.1%")]


def _periods(periods: list[dict[str, Any]], units: Units) -> Rows:
    unit = units.time
    rows = [
        ["days", "AVs", "vehicle-hours", *(f"{who}' trip ({unit.name})" for who in WHO.values())]
    ]
    for period in periods:
        rows.append(
            [
                "{:,} to {:,}".format(*period["stretch"]),
                number(period["av_share"], ".0%"),
                number(period["vehicle_hours"], ",.1f"),
                *(unit.number(period[f"{who}_trip_time"]) for who in WHO),
            ]
        )
    return rows


def _fairness(kinds: list[dict[str, Any]], units: Units) -> Rows:
    unit = units.time

    def spread(key: str) -> list[str]:
        return [f"{unit.number(k[key]['p10'])} to {unit.number(k[key]['p90'])}" for k in kinds]

    rows = [
        ["fairness, person by person", *(WHO[kind["drivers"]] for kind in kinds)],
        ["days on a slow road, mean", *(f"{kind['slow_share']['mean']:.0%}" for kind in kinds)],
        ["people hardly ever on one", *(f"{kind['hardly_ever_slow']:.0%}" for kind in kinds)],
        ["people nearly always on one", *(f"{kind['nearly_always_slow']:.0%}" for kind in kinds)],
        [f"mean delay, middle 80% of people ({unit.name})", *spread("delay")],
        [f"time given up, middle 80% of people ({unit.name})", *spread("sacrifice")],
    ]
    if any(kind["toll"] for kind in kinds):
        rows.append(["mean toll per trip", *(f"{kind['toll']:,.2f}" for kind in kinds)])
    return rows
