"""The search for one vehicle's route, in the spans of time that the others leave free.

This is Phillips and Likhachev's safe interval path planning (SIPP), over all the legs at once. A
later leg is followed first, and an earlier one is tried again only if that leads nowhere.
"""

from palletwise.floor.network import distance_mm
from palletwise.floor.traffic import heap
from palletwise.floor.traffic.roads import Node, spot_of, way_us
from palletwise.floor.traffic.state import FOREVER, STALLED, Label, Leg, Traffic
from palletwise.floor.traffic.timetable import free_until
from palletwise.floor.world import NONE, Policy
from palletwise.runtime.compiled import inlined, rule

DRIVING = 0.5  # a second of driving costs this much more than a second of waiting
EAGERNESS = 1.2  # overrates the way that is left, which saves most of the search
_A_LEG = 2**56


@rule
def search(traffic: Traffic, policy: Policy, vehicle: int, node: int, start_us: int) -> int:
    """Follows `traffic.legs`. Returns the label at the route's end, or NONE."""
    tally, nodes, labels = traffic.tally[0], traffic.roads.nodes, traffic.labels
    for row in range(tally.labels):
        traffic.labelled[labels[row].leg * len(nodes) + labels[row].node] = NONE
    tally.labels = tally.queued = 0
    labels[0].driven_us = 0
    _offer(traffic, policy, vehicle, NONE, NONE, node, 0, start_us, start_us)
    while tally.queued:
        row = heap.pop(traffic.queue, tally)
        label = labels[row]
        if label.outdone:
            continue
        leg = traffic.legs[label.leg]
        if leg.stop == NONE:
            parks = nodes[leg.node].parking != NONE and nodes[label.node].parking != NONE
            if label.until_us == FOREVER and (parks or label.node == leg.node):
                return row
        elif label.node == leg.node and label.arrive_us >= leg.not_before_us:
            done_us = label.arrive_us + policy.handling_us
            if done_us <= label.until_us:
                _offer(
                    traffic, policy, vehicle, row, NONE, leg.node, label.leg + 1, done_us, done_us
                )
        for way in range(nodes[label.node].first_way, nodes[label.node].end_way):
            _follow(traffic, policy, vehicle, row, way)
    return NONE


@inlined
def _follow(traffic: Traffic, policy: Policy, vehicle: int, row: int, number: int) -> None:
    """Offers the first departure in each gap of a way, for as long as the vehicle may wait."""
    label, way, nodes = traffic.labels[row], traffic.roads.ways[number], traffic.roads.nodes
    leg, depart_us = traffic.legs[label.leg], label.arrive_us
    if nodes[way.to].pitches > nodes[label.node].pitches:
        if nodes[way.to].lane != leg.place or way.to > leg.node:
            return
        depart_us = max(depart_us, leg.not_before_us)
    elif way.to == leg.node:
        depart_us = max(depart_us, leg.not_before_us)
    if not way.allowed or traffic.stretches[way.stretch].closed:
        return
    takes_us = way_us(way, traffic.drivers[vehicle].us_per_mm)
    latest_us = min(label.until_us, STALLED) - takes_us
    ahead = traffic.stretches[way.stretch].first
    while depart_us <= latest_us:
        while ahead != NONE and traffic.claims[ahead].vehicle == vehicle:
            ahead = traffic.claims[ahead].next
        arrive_us = depart_us + takes_us
        if ahead == NONE or arrive_us <= traffic.claims[ahead].from_us:
            _offer(traffic, policy, vehicle, row, number, way.to, label.leg, depart_us, arrive_us)
        if ahead == NONE:
            return
        depart_us, ahead = max(depart_us, traffic.claims[ahead].to_us), traffic.claims[ahead].next


@inlined
def _offer(
    traffic: Traffic,
    policy: Policy,
    vehicle: int,
    before: int,
    way: int,
    node: int,
    leg: int,
    depart_us: int,
    arrive_us: int,
) -> None:
    labels, tally = traffic.labels, traffic.tally[0]
    until_us = free_until(traffic, vehicle, node, arrive_us)
    driven_us = labels[max(before, 0)].driven_us + arrive_us - depart_us
    slot = leg * len(traffic.roads.nodes) + node
    rival = traffic.labelled[slot]
    while rival != NONE and (labels[rival].outdone or labels[rival].until_us != until_us):
        rival = labels[rival].sibling
    if tally.labels == len(labels) or (
        rival != NONE and _holds(labels[rival], arrive_us, driven_us)
    ):
        return
    if rival != NONE:
        labels[rival].outdone = True
    row = tally.labels
    label = labels[row]
    label.node, label.leg, label.way, label.before, label.outdone = node, leg, way, before, False
    label.depart_us, label.arrive_us, label.until_us = depart_us, arrive_us, until_us
    label.driven_us, label.sibling = driven_us, traffic.labelled[slot]
    traffic.labelled[slot], tally.labels = row, row + 1
    left_us = (
        _left_mm(traffic, policy, traffic.legs[leg], node) * traffic.drivers[vehicle].us_per_mm
    )
    cost = int(DRIVING * driven_us + (1 + DRIVING) * EAGERNESS * left_us)
    heap.push(traffic.queue, tally, arrive_us + cost - leg * _A_LEG, row)


@inlined
def _holds(rival: Label, arrive_us: int, driven_us: int) -> bool:
    return (rival.arrive_us, rival.driven_us) <= (arrive_us, driven_us)


@inlined
def _left_mm(traffic: Traffic, policy: Policy, leg: Leg, node: int) -> int:
    roads = traffic.roads
    here: Node = roads.nodes[node]
    inside = roads.nodes[leg.node].pitches
    if here.lane == leg.place:
        return abs(inside - here.pitches) * policy.pitch_mm
    return distance_mm(roads.network, spot_of(roads, node), leg.place) + inside * policy.pitch_mm
