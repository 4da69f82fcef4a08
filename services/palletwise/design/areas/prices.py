"""From a price to a yearly cost."""

from palletwise.api.design.v1 import areas_pb2 as pb


def yearly_share(interest: float, life_years: float, upkeep: float) -> float:
    """The share of a price that is due each year: the annuity, and upkeep."""
    if interest < 1e-9:
        return 1 / life_years + upkeep
    return float(interest / (1 - (1 + interest) ** -life_years) + upkeep)


def building_share(prices: pb.AreaPrices) -> float:
    interest, upkeep = prices.interest_rate, prices.building_upkeep_share
    return yearly_share(interest, prices.building_life_years, upkeep)


def space_prices(prices: pb.AreaPrices) -> tuple[float, float]:
    """What a square metre and a cubic metre cost a year."""
    share, land = building_share(prices), prices.land_per_m2 * prices.interest_rate
    return land + prices.floor_per_m2 * share, prices.building_per_m3 * share


def place_price(study: pb.AreaStudy, equipment: pb.AreaEquipment) -> float:
    share = yearly_share(study.prices.interest_rate, equipment.life_years, equipment.upkeep_share)
    return equipment.price_per_place * share


def vehicle_price(study: pb.AreaStudy, vehicle: pb.AreaVehicle) -> float:
    share = yearly_share(study.prices.interest_rate, vehicle.life_years, vehicle.upkeep_share)
    return vehicle.price * share


def wages(study: pb.AreaStudy) -> float:
    """For one vehicle's drivers."""
    work = study.operation
    return study.prices.wage_per_hour * work.shifts * work.hours_per_shift * work.days_per_year
