"""Prices as sentences and tables, in the scenario's units."""

import math
from typing import Any

from experiments.common.clock import DAY, clock_text
from experiments.measures.totals import WHO
from solver.display import Rows, Section, flow_key, number, road_rows
from solver.units import Units

_MOST_ROWS = 16
_MEASURES = {
    "cost": ("cost", "target"),
    "vehicle_hours": ("vehicle-hours", "bound on any routing"),
    "generalised_hours": ("generalised hours", "optimum"),
}
_SCHEMES = {"charges": "Charges", "rewards": "Rewards", "neutral": "Revenue-neutral prices"}


def price_sections(found: dict[str, Any], units: Units) -> list[Section]:
    """`found` is `Prices.to_dict()`."""
    median, sigma = found["value_of_time"].values()
    value = f"{median:g} an hour" + (f" at the median (sigma {sigma:g})" if sigma else "")
    # Enough decimals to show what a few seconds are worth.
    layout = f",.{max(math.ceil(-math.log10(median / 1000)), 0)}f"
    retimed = found["measure"] == "generalised_hours"
    sections: list[Section] = [
        f"A toll on everyone, by road and time of departure, where time is worth {value}. It takes "
        "the place of the queues. Times and hours below count being early and late."
        if retimed
        else f"{_SCHEMES[found['scheme']]} for selfish AV users whose time is worth {value}. "
        "Each price is for one trip, in the same currency. A negative one is a reward.",
        *_price_table(found, units),
    ]
    if target := found["target"]:
        heading = f"target, cost {target['cost']:,.1f}"
        sections += [road_rows({heading: target["roads"]}, units), flow_key(units)]
    sections += _outcome(found)
    if found["gains"]:
        sections += [
            "Who gains and who pays, on the mean trip. The net gain is the saved time's worth less "
            "the payment.",
            _gain_rows(found["gains"], units, layout),
        ]
    return [*sections, *([] if retimed else [_worth(found, units, layout)]), *found["notes"]]


def _money(amount: float, layout: str) -> str:
    return f"{amount:z{layout}}"


def _price_table(found: dict[str, Any], units: Units) -> list[Section]:
    steps = found["prices"]
    amounts = {amount for step in steps for amount in step["amounts"]}
    decimals = max(len(f"{amount:.12f}".rstrip("0").partition(".")[2]) for amount in amounts)
    layout = f",.{max(decimals, 2)}f"
    if len(steps) == 1:
        pairs = zip(found["roads"], steps[0]["amounts"], strict=True)
        return [[["road", "price"], *([road, _money(amount, layout)] for road, amount in pairs)]]
    stride = math.ceil(len(steps) / _MOST_ROWS)
    start = units.clock_start

    def moment(time: float) -> str:
        """To the second, since a toll may change more than once a minute."""
        return units.moment(time) if start is None else clock_text((start + time) % DAY)

    rows = [
        [moment(step["time"]), *(_money(amount, layout) for amount in step["amounts"])]
        for step in steps[::stride]
    ]
    more = [f"These are {len(rows)} of {len(steps)} changes; the scenario has them all."]
    return [[["from", *found["roads"]], *rows], *(more if stride > 1 else [])]


def _outcome(found: dict[str, Any]) -> list[Section]:
    trial, target = found["trial"], found["target"]
    measure, bound = _MEASURES[found["measure"]]
    best = bound, target["cost"] if target else found["bound"]
    figures = [("trial without prices", trial["selfish"]), ("trial with prices", trial["priced"])]
    if "altruistic" in trial:
        figures.append(("trial with altruism instead", trial["altruistic"]))
    rows = [["", measure, "saved"]]
    for name, cost in [*figures, *([best] if best[1] is not None else [])]:
        saved = 1 - cost / trial["selfish"] if cost is not None and trial["selfish"] else None
        rows.append([name, "breakdown" if cost is None else f"{cost:,.1f}", number(saved, "z.1%")])
    facts = []
    if found["spare"] is not None:
        facts.append(f"The prices aim to leave {found['spare'] * 100:g}% of capacity spare.")
        if (revenue := trial["revenue"]) is not None:
            verb = "pay out" if round(revenue) < 0 else "raise"
            facts.append(f"They {verb} {abs(revenue):,.0f} {'an hour' if target else 'in all'}.")
    return [rows, *([" ".join(facts)] if facts else [])]


def _gain_rows(gains: list[dict[str, Any]], units: Units, layout: str) -> Rows:
    rows = [["drivers", "time saved", "paid", "net gain"]]
    for gain in gains:
        name = WHO[gain["drivers"]]
        if third := gain["value_of_time"]:
            name = f"  the third with {third} values of time"
        money = (_money(gain[key], layout) for key in ("paid", "net_gain"))
        saved = f"{units.time.of(gain['seconds_saved']):z,.{units.time.decimals}f}"
        rows.append([name, f"{saved} {units.time.name}", *money])
    return rows


def _worth(found: dict[str, Any], units: Units, layout: str) -> str:
    opening = "What altruism is worth:"
    if (worth := found["altruism_worth"]) is None:
        return f"{opening} there is no figure, since no BANE carries the highest demand."
    if not found["target"]:
        opening += f" if {units.flow.text(sum(worth['demand'].values()))} lasted for good,"
    if not worth["per_hour"]:
        return f"{opening} nothing, since no AV user takes a slower road in the BANE."
    rewards = ", ".join(
        f"{_money(reward, layout)} on {road}"
        for road, reward in zip(found["roads"], worth["rewards"], strict=True)
        if reward
    )
    sentence = (
        f"{opening} selfish users would take the BANE's routing for {worth['per_hour']:,.0f} "
        f"an hour ({rewards})."
    )
    if worth["bne_cost"] is None:
        return sentence
    saved = worth["bne_cost"] - worth["bane_cost"]
    return f"{sentence} It saves {saved:,.1f} vehicle-hours in every hour."
