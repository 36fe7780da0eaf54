"""What ``assess`` and ``plan`` say of their AC check."""

from collections import Counter

from gridbrace.commands.assess.result import RiskResult
from gridbrace.reporting.result import rows_of, setting
from gridbrace.reporting.words import listing


def ac_notes(result: RiskResult) -> list[str]:
    if "ac_states" not in result.tables or setting(result, "restoration", "ac_sample") == 0:
        return []
    if not (check := result.ac_check):
        return ["No storm has load restored by switching or an island, so none is checked in AC."]
    note = (
        f"{check.passed_states} of {check.states} sampled restorations pass an AC power flow in "
        f"OpenDSS ({check.tail_passed_states} of {check.tail_states} in the worst storms)."
    )
    if check.transfer_states is not None:
        note += (
            f" Something was switched in each: {check.transfer_states} with a transfer, and "
            f"{check.island_states} with an island."
        )
    if by_hand := check.set_by_hand_states:
        note += f" In {by_hand}, regulators or capacitors must be set by hand, as restore lists."
    if no_worse := check.no_worse_states:
        note += f" In {no_worse}, a limit is broken, but no more than with nothing switched."
    failures = [row for row in rows_of(result, "ac_states") if not row["passed"]]
    causes = Counter(row["cause"] for row in failures if row.get("cause"))
    if causes:
        note += f" The rest fail for {listing([f'{k} ({n})' for k, n in causes.most_common()])}."
    if failures and setting(result, "restoration", "power_flow") != "ac":
        note += (
            " Those that fail would shed more load than is counted; with "
            "'restoration.power_flow: ac' only what holds in AC is."
        )
    return [note]
