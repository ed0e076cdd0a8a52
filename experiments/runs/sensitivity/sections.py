"""What a gain rests on, as sentences and tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.inputs.scenario.schema import Scenario
from experiments.inputs.scenario.selfish import acts_selfishly
from experiments.runs.sensitivity.assumptions import has_bottlenecks
from solver.display import Section, number

Found = Mapping[str, Any]
"""The summary, or one of its rows."""

BEHAVIOURS = {
    "learning": "once people have learnt",
    "restless": "with restless humans too",
    "retiming": "once people retime",
}


def percent(share: float | None) -> str:
    return number(share, "z.1%")


def paragraph(found: Found, scenario: Scenario) -> str:
    """The gain and its range, for somebody who reads nothing else."""
    lever, rival = "altruistic AV users", "selfish ones"
    if scenario.to_tolls():
        lever = "the tolls" if acts_selfishly(scenario) else "altruism and the tolls together"
        rival = "selfish AV users and no tolls"
    elif acts_selfishly(scenario):
        lever = "its AV users, who are selfish already,"
    what = "travel time in steady traffic" if found["measure"] == "cost" else "all travel time"
    place = f"In the model of {Path(scenario.source).name}, with {found['av_share']:.0%} AVs,"
    if scenario.days:
        what += ", earliness and lateness" * bool(scenario.days.retiming)
        place += f" towards the end of {scenario.days.count} days,"
    if (gain := found["gain"]) is None:
        sentences = [f"{place} there is no figure for the gain: {found['caution']}."]
    else:
        interval = " to ".join(map(percent, found["interval"] or ()))
        remarks = "; ".join(
            filter(None, [interval and f"95% interval {interval}", found["caution"]])
        )
        sentences = [
            f"{place} {lever} save {percent(gain)} of {what} against {rival}"
            + (f" ({remarks})." if remarks else ".")
        ]
    low, median, high = map(percent, found["percentiles"])
    if found["percentiles"][0] is not None:
        sentences.append(
            f"With all assumptions varied at once, the gain is {low} to {high} in four cases of "
            f"five, with a median of {median}. "
            f"The chance of a loss is {found['chance_of_loss']:.0%}, "
            f"judging by {len(found['sample'])} cases"
            + (f" ({found['sample_caution']})." if found["sample_caution"] else ".")
        )
    for one in found["factors"][:1]:
        ends = {end: percent(one[f"at_{end}"]) for end in ("low", "high")}
        if len({*ends.values(), percent(gain)} - {"-"}) > 1:
            gains = (f"{at} at {one[f'{end}_text']}" for end, at in ends.items() if at != "-")
            sentences.append(
                f"The row that moves it most is “{one['label']}”: {' and '.join(gains)}."
            )
    return " ".join([*sentences, *map(_cliff, found["cliffs"][:1])])


def parts(found: Found, scenario: Scenario) -> dict[str, list[Section]]:
    """What goes with each figure, under its heading, and then the method."""
    factors = [["assumption", "low", "gain", "high", "gain"]]
    cautions: list[tuple[str, str | None]] = []
    for one in found["factors"]:
        factors.append([one["label"]])
        for end in ("low", "high"):
            gain = _gain(one[f"at_{end}"], one[f"{end}_interval"], one[f"{end}_caution"])
            factors[-1] += [one[f"{end}_text"], gain]
            cautions.append((f"{one['label']} {one[f'{end}_text']}", one[f"{end}_caution"]))
    days = {f"{BEHAVIOURS[one['name']]}, {one['days']} days": one for one in found["over_days"]}
    shares = {f"{one['share']:.0%}": one for one in found["curve"]}
    cliffs = [f"{_cliff(one)} {_step(one['step'], scenario)}" for one in found["cliffs"]]
    return {
        "One assumption at a time": [
            factors,
            *_cautions(cautions),
            *(_gains("over days", days) if days else []),
        ],
        "The share of AVs": [
            *_gains("share of AVs", shares),
            *(cliffs or ["No cliff stands out at these shares."]),
        ],
        "All assumptions at once": [_sample(found)],
        "Method": [_method(found, scenario)],
    }


def _gain(gain: float | None, interval: list[float] | None, caution: str | None) -> str:
    margin = f" ± {(interval[1] - interval[0]) * 50:.1f}" if interval else ""
    return f"{'* ' * bool(caution)}{percent(gain)}{margin}"


def _gains(heading: str, rows: Mapping[str, Found]) -> list[Section]:
    cells = [
        [name, _gain(one["gain"], one["interval"], one["caution"])] for name, one in rows.items()
    ]
    cautions = _cautions([(name, one["caution"]) for name, one in rows.items()])
    return [[[heading, "gain"], *cells], *cautions]


def _cautions(pairs: list[tuple[str, str | None]]) -> list[str]:
    """A line for each caution, with the rows that it holds for."""
    return [
        f"* {'; '.join(name for name, its in pairs if its == caution)}: {caution}."
        for caution in dict.fromkeys(caution for _, caution in pairs if caution)
    ]


def _cliff(cliff: Found) -> str:
    return (
        f"There is a cliff between {cliff['low']:.0%} and {cliff['high']:.0%} AVs, where the gain "
        f"goes from {percent(cliff['at_low'])} to {percent(cliff['at_high'])}."
    )


def _step(step: list[Found] | None, scenario: Scenario) -> str:
    if step is None:
        return "The solver has no step there that would explain it."
    (before, after), time = step, scenario.units.time
    jumps = {key: abs(after[key] - before[key]) for key in ("bane_latency", "bne_latency")}
    key = max(jumps, key=jumps.__getitem__)
    which = (
        "altruistic equilibrium (BANE)" if key == "bane_latency" else "selfish equilibrium (BNE)"
    )
    corridor, slower = scenario.to_corridor(), max(before[key], after[key])
    roads = zip(corridor.labels, corridor.free_flow_latency, strict=True)
    causes = [
        f" At {time.text(slower)}, queues have grown until {road} is as quick as any road."
        for road, latency in roads
        if abs(latency / slower - 1) < 1e-6
    ]
    return (
        f"The solver explains it: at the highest demand, the quickest trip in the {which} steps "
        f"from {time.text(before[key])} at {before['share']:.0%} AVs to {time.text(after[key])} "
        f"at {after['share']:.0%}.{''.join(causes[:1])}"
    )


def _sample(found: Found) -> str:
    gains = [one["gain"] for one in found["sample"] if one["gain"] is not None]
    text = f"{len(found['sample'])} cases are spread evenly over all the ranges."
    if gains:
        low, median, high = map(percent, found["percentiles"])
        text += (
            f" Of the {len(gains)} with a figure, time is lost in {sum(g < 0 for g in gains)}, and "
            f"the least gain is {percent(min(gains))}. The 10th, 50th and 90th percentiles are "
            f"{low}, {median} and {high}."
        )
    return text + (f" But {found['sample_caution']}." if found["sample_caution"] else "")


def _method(found: Found, scenario: Scenario) -> str:
    sources: dict[str, list[str]] = {}
    for one in found["factors"]:
        sources.setdefault(one["source"], []).append(one["name"])
    simulation = scenario.simulation
    arrivals = simulation.arrivals.replace("poisson", "random")
    notes = {
        f"Each gain is the mean of {found['seeds']} paired seeds with {arrivals} arrivals "
        f"at scale {simulation.scale:g}; ± is its 95% interval, in points.": True,
        **{f"Range of {', '.join(names)}: {source}.": True for source, names in sources.items()},
        "The tolls stay as they are in every case, and the solver leaves them out. The gain counts "
        "time, not money.": scenario.to_tolls(),
        "The BANE here has unlimited tolerance, which is the best that tolls on AV users can "
        "reach.": scenario.to_tolls() and acts_selfishly(scenario),
        "Selfish AV users keep the roads for AVs only, so the gain does not include what those "
        "roads save.": scenario.to_corridor().av_only.any(),
        "Restless humans follow hedge, and draw their road anew each day. Once people retime, the "
        "gain also counts arriving early or late.": found["over_days"],
        "Rows over days need bottleneck roads.": not has_bottlenecks(scenario),
    }
    return " ".join(note for note, holds in notes.items() if holds)
