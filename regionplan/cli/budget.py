"""What commands print of a budget."""

from typing import Any

from regionplan.cli.progress import print_table


def print_budget(summary: dict[str, Any]) -> None:
    if not (budget := summary["budget"]):
        return
    served, count = budget["consumers_served"], budget["consumers_served"] + budget["consumers_unfunded"]
    spent = sum(stage["capex"] for stage in summary["stages"]) if "stages" in summary else budget["spent"]
    print(
        f"Budget: {spent:,.0f} of {budget['total']:,.0f} is spent. It serves {served:,} of "
        f"{count:,} consumers, and access is then {budget['access']:.1%}."
    )
    if len(budget["priorities"]) > 1:
        rows = [
            [f"{row['priority']}: {', '.join(row['classes'])}", f"{row['consumers']:,}", f"{row['served']:,}"]
            for row in budget["priorities"]
        ]
        print_table("By priority", ["Priority", "Consumers", "Served"], rows)


def print_budget_gap(budget: dict[str, Any]) -> None:
    line = f"The least-cost plan for everyone takes {budget['full_capex']:,.0f}."
    if (count := budget["rollout_consumers"]) is not None:  # a plan in parts does not know it
        is_more = count > budget["consumers_served"]
        line += f" Cut off at this budget, its roll-out would serve {count:,}"
        line += ", with no regard to decisions, floors, stages or budget.objective." if is_more else "."
    print(line)
    if budget["gap"] is not None:
        print(
            f"Estimated gap in {budget['objective']}, on the model's zones and prices: {budget['gap']:.2%}."
        )
