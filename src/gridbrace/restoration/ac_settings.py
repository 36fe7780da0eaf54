"""The regulators and capacitors that a checked restoration needs worked by hand, as steps."""

from gridbrace.restoration.ac_state import AcState
from gridbrace.restoration.actions import Action, Step
from gridbrace.restoration.feeder import Feeder
from gridbrace.restoration.taps import tap_ratios


def settings(feeder: Feeder, state: AcState) -> list[Step]:
    """A regulator with no control of its own is listed only if it must move."""
    network, listed = feeder.network, []
    on = {shunt for flow in state.flows for shunt in flow.choice.on.tolist()}
    live = {
        bus: phases
        for flow in state.flows
        for bus, phases in zip(flow.bus.tolist(), flow.live.tolist(), strict=True)
    }
    for shunt, bank in enumerate(network.capacitors, feeder.demand.loads):
        is_live = not feeder.demand.phases[shunt] & ~live.get(network.bus_number(bank.bus), 0)
        if is_live and bank.normally_on != (shunt in on):
            action: Action = "switch off" if bank.normally_on else "switch on"
            listed.append(Step(action, "capacitor", bank.name, customers=0.0))
    ratios = {tap: own for flow in state.flows for tap, own in tap_ratios(feeder, flow).items()}
    for number, has_control in state.script.held.items():
        tap, ratio = feeder.linear.taps[number], round(ratios[number], 6)
        if has_control or abs(ratio - tap.ratio) > 1e-5:
            names = (network.branches[branch].name for branch in tap.branches)
            listed += [Step("set", "regulator", name, customers=0.0, ratio=ratio) for name in names]
    return listed
