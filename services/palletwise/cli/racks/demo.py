"""The racks' part of the demo."""

from palletwise.api.racks.v1 import racks_pb2 as rpc
from palletwise.api.racks.v1 import resources_pb2 as pb
from palletwise.cli.examples import FOLDER
from palletwise.cli.output import Figure, columns
from palletwise.cli.racks import rows
from palletwise.cli.racks.replay import play
from palletwise.cli.replay_folder import History
from palletwise.client import Client, in_parts
from palletwise.tables import forms
from palletwise.tables.reader import Reader


def run(client: Client) -> None:
    folder, reader = FOLDER / "racks-site", Reader()
    slots, history = reader.require(folder, forms.SLOTS), History.read(reader, folder)
    client.racks.LoadSite(in_parts(rpc.LoadSiteRequest(site="demo"), slots=rows.slots(slots)))
    print(f"RACKS: a slot for each pallet, among {len(slots):,}")
    for name, height_mm in (("P1", 1150), ("P2", 1720), ("P3", 2400)):
        pallet = pb.Pallet(pallet=name, sku="DEMO", height_mm=height_mm)
        answer = client.racks.Putaway(rpc.PutawayRequest(site="demo", pallet=pallet))
        client.racks.Confirm(rpc.ConfirmRequest(site="demo", reservation_id=answer.reservation_id))
        print(f"  {height_mm} mm -> {answer.slot or 'floor':8} {answer.grounds.reason}")

    results = []
    for name, rule in (("first fit", pb.RULE_FIRST_FIT), ("best fit", pb.RULE_BEST_FIT)):
        totals = play(client, slots, history, pb.Settings(rule=rule))
        share = Figure(f"{totals.floor_putaways / totals.putaways:.1%}")
        results.append((name, totals.putaways, totals.floor_putaways, share))
    print(columns(("Two weeks by", "Putaways", "To the floor", "Share"), results, indent="  "))
