"""The rules on stock that racks and lanes share. A pallet here is the message of either."""
