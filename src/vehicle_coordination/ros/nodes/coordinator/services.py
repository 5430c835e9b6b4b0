"""What the operator can ask of the running coordinator."""

from collections.abc import Callable
from typing import Any

from vehicle_coordination.coordinator.program import Coordinator
from vehicle_coordination.coordinator.runs import Runs
from vehicle_coordination.protocol.conversion import service_type
from vehicle_coordination.ros import topics
from vehicle_coordination.ros.nodes.endpoint import Endpoint
from vehicle_coordination.ros.roadside_files import load_automated
from vehicle_coordination.scenario.model import COORDINATOR, Policy, ScenarioError, Site


class Services:
    """`admit` adds a vehicle to the list. `flush` stores and publishes what has changed."""

    def __init__(
        self,
        endpoint: Endpoint,
        coordinator: Coordinator,
        runs: Runs,
        site: tuple[Site, Policy],
        admit: Callable[[str], None],
        flush: Callable[[], None],
    ) -> None:
        self._endpoint, self._coordinator, self._runs, self._site = (
            endpoint,
            coordinator,
            runs,
            site,
        )
        self._add_to_list, self._flush = admit, flush
        for service, act in (
            (topics.DECLARE_GONE, self._declare_gone),
            (topics.ADMIT, self._admit),
            (topics.START_RUN, self._start_run),
            (topics.ABORT_RUN, self._abort_run),
        ):
            self._serve(service, act)

    def _serve(self, service: topics.Service, act: Callable[[Any, Any], str]) -> None:
        def answer(request: Any, response: Any) -> Any:
            try:
                response.message, response.success = act(request, response), True
            except ScenarioError as error:
                response.message = str(error)
            self._flush()
            return response

        self._endpoint.node.create_service(service_type(service.type), service.name, answer)

    def _declare_gone(self, request: Any, _: Any) -> str:
        if refusal := self._coordinator.declare_gone(request.vehicle, self._endpoint.now()):
            raise ScenarioError(refusal)
        return f"the coordinator takes {request.vehicle} as gone"

    def _admit(self, request: Any, _: Any) -> str:
        if (vehicle := request.vehicle.strip()) in ("", COORDINATOR):
            raise ScenarioError(f"{vehicle!r} cannot be a vehicle's id")
        if self._coordinator.serves(vehicle):
            return f"{vehicle} is on the coordinator's list already"
        self._add_to_list(vehicle)
        self._coordinator.note(self._endpoint.now(), f"admits {vehicle}, on the operator's word")
        return f"the coordinator serves {vehicle} until it ends; add it to `vehicles` for good"

    def _start_run(self, request: Any, response: Any) -> str:
        scenario = load_automated(request.scenario, request.set, *self._site)
        response.run = self._runs.start(scenario, self._endpoint.now()).run
        return "\n".join(scenario.notes)

    def _abort_run(self, *_: Any) -> str:
        if not self._runs.is_active:
            return "no run is under way"
        self._runs.abort("by the operator", self._endpoint.now())
        return "the run is aborted; vehicles stop before the zone, or else beyond it"
