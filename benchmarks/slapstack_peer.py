"""Times SLAPStack on its WEPA orders. It runs in SLAPStack's environment, without Palletwise.

Prints the moves that it finished and the processor time that they took, as JSON. Loading the data,
working out the routes and storing the opening stock are not timed.
"""

import json
import sys
import time

import numpy as np
from slapstack.interface import SlapEnv
from slapstack.interface_templates import SimulationParameters
from slapstack_controls.storage_policies import BatchFIFO, ClosestOpenLocation

if __name__ == "__main__":
    np.infty = np.inf  # its rules use this name, which NumPy 2 dropped
    vehicles, wanted = map(int, sys.argv[1:])
    parameters = SimulationParameters(
        use_case="wepastacks",
        use_case_n_partitions=20,
        use_case_partition_to_use=0,
        n_agvs=vehicles,
        n_levels=3,
        pure_lanes=True,
        generate_orders=False,
        resetting=False,
        compute_feature_trackers=False,
        initial_pallets_storage_strategy=ClosestOpenLocation(),
    )
    core = SlapEnv(parameters, logger="").core_env
    store, fetch = ClosestOpenLocation(), BatchFIFO()
    finished, done, start_s = core.state.trackers.finished_orders, False, time.process_time()
    while len(finished) < wanted and not done:
        rule = store if core.decision_mode == "delivery" else fetch
        _, done = core.step(rule.get_action(core.state))
    print(json.dumps({"moves": len(finished), "seconds": time.process_time() - start_s}))
