"""The only place on a vehicle that chooses between a shared zone and routes."""

from vehicle_coordination.scenario.model import Policy, Site, Vehicle
from vehicle_coordination.vehicle.routes.setup import RouteSetup
from vehicle_coordination.vehicle.setup import VehicleSetup
from vehicle_coordination.vehicle.shared_zone.setup import ZoneSetup


def set_up_vehicle(vehicle: Vehicle, site: Site, policy: Policy) -> VehicleSetup:
    return (RouteSetup if site.routes else ZoneSetup)(vehicle, site, policy)
