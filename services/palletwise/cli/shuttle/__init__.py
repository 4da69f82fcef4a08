"""`palletwise shuttle`."""

from palletwise.cli.command import command, group
from palletwise.cli.shuttle import history, plans

app = group("Deep shuttle channels: a pick plan with the fewest blockages.")
for function in (plans.plan, plans.check, plans.choose, history.replay):
    command(app)(function)
