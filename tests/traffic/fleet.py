"""Plain vehicles that drive what is released to them, and keep their own books of the lanes."""

from itertools import combinations

import numpy as np

from palletwise.api.lanes.v1 import resources_pb2 as pb
from palletwise.api.lanes.v1.routes_pb2 import STOP_ACTION_CHARGE as CHARGE
from palletwise.api.lanes.v1.routes_pb2 import STOP_ACTION_DROP as DROP
from palletwise.api.lanes.v1.routes_pb2 import STOP_ACTION_PICK as PICK
from tests.traffic import oracle


class Fleet:
    """After each step it checks that nothing was released twice, or taken back."""

    def __init__(self, hall, floor, separation_m):
        self.hall, self.floor, self.separation_m = hall, floor, separation_m
        self.lanes = {lane.lane: [] for lane in floor.lanes}  # pallets, from the back
        for pallet in sorted(hall.listed("stock"), key=lambda it: it.stack_sequence):
            self.lanes.get(pallet.lane, []).append(pallet.pallet)
        self.dropped = []  # tasks
        self._released = {}
        self.look()

    def look(self):
        self.routes = {it.release.vehicle: it for it in self.hall.call("ListRoutes").routes}
        held = []
        for name, route in self.routes.items():
            release = route.release
            steps = range(release.reached_step, release.released_step + 1)
            spots = {it.step: complex(it.x_m, it.y_m) for it in route.waypoints if it.step in steps}
            for step, spot in self._released.get(name, {}).items():
                assert step < release.reached_step or spots.get(step) == spot
            self._released[name] = spots
            held += [np.array([*spots.values()])] * bool(spots)
        for one, other in combinations(held, 2):
            assert oracle.gap(one, other) >= self.separation_m - oracle.ROUNDING_M
        return self.routes

    def forget(self, name):
        """A person has taken it away."""
        del self._released[name]

    def spot(self, name):
        return self._released[name][self.routes[name].release.reached_step]

    def step(self, name, most=1_000):
        """Drives, or picks, drops or charges. Returns whether it could do anything."""
        route = self.routes[name]
        release = route.release
        stop = next((it for it in route.stops if it.step == release.reached_step), None)
        if stop and stop.action in (PICK, DROP, CHARGE):
            self._handle(name, stop)
        elif release.reached_step < release.released_step:
            step = min(release.reached_step + most, release.released_step)
            self.hall.now_s += 1
            self.hall.call("ReportProgress", progress=[{"vehicle": name, "reached_step": step}])
        else:
            return False
        self.look()
        return True

    def run(self, until=lambda: False, but=()):
        """Until nothing moves any more, also when the service's timer has run."""
        for _ in range(3_000):
            moved = False
            for name in sorted(self.routes.keys() - but):
                if until():
                    return
                moved |= self.step(name)
            if not moved:
                due = self.hall.call("Dispatch").consequences
                if not due.releases and not due.HasField("next_dispatch_time"):
                    return
                self.hall.now_s = max(self.hall.now_s, due.next_dispatch_time.seconds + 1)
                self.look()
        raise AssertionError("the vehicles never came to rest")

    def _handle(self, name, stop):
        [task] = (it for it in self.hall.listed("tasks") if it.vehicle == name)
        said, stack = {"task_id": task.task_id, "vehicle": name}, self.lanes.get(stop.place)
        if stack is not None:
            self._check_place(name, stop, len(stack) - (stop.action == PICK))
        if stop.action == PICK:
            taken = task.pallet.pallet if stack is None else stack.pop()
            assert taken == task.pallet.pallet
            self.hall.call("PickUp", pallet=taken, **said)
            return
        done = self.hall.call("FinishTask", **said).task
        assert done.state == pb.TASK_STATE_DONE
        if stop.action == DROP:
            self.dropped.append(done)
            if stack is not None:
                stack.append(task.pallet.pallet)

    def _check_place(self, name, stop, behind):
        """Stacks are built from the back of the lane, and from the floor."""
        [high] = (it.stack_height for it in self.hall.listed("lanes") if it.lane == stop.place)
        mouth, back = oracle.segment_of(self.floor, stop.place)
        pitch = (back - mouth) / abs(back - mouth) * self.floor.pallet_pitch_mm / 1000
        assert abs(self.spot(name) - (back - behind // high * pitch)) < oracle.ROUNDING_M
        assert stop.level == behind % high
