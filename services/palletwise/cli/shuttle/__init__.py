"""`palletwise shuttle`."""

from palletwise.cli.command import command, group
from palletwise.cli.shuttle import plans

app = group("Deep shuttle channels: a pick plan with the fewest blockages.")
for function in (plans.plan, plans.check, plans.choose):
    command(app)(function)
