# Junction 'C' of the SUMO network 'cross.net.xml', whose centre is (0, 0).
# Left out pedestrians, bicycles, signals and rules of priority.
# Every trip enters at the start of its route, at its own time of departure.
format: 1
horizon: 300
duration: 4

vehicle_types:
  DEFAULT_VEHTYPE: {length: 5.0, width: 1.8, acceleration_limits: [-4.5, 2.6], desired_speed: 13.89}
  van: {length: 6.0, width: 2.1, acceleration_limits: [-4.0, 1.5], desired_speed: 12.0}

routes:
  - id: SC_0_to_CE_0
    stop_line: 100.0
    speed_limits: [[-100.0, 13.89], [0.0, 6.51], [9.0, 13.89]]
    points: [[1.6, -107.2], [1.6, -7.2], [1.95, -4.75], [3.0, -3.0], [4.75, -1.95], [7.2, -1.6], [47.2, -1.6]]
  - id: WC_0_to_CE_0
    stop_line: 100.0
    speed_limits: [[-100.0, 13.89]]
    points: [[-104.0, -1.6], [-4.0, -1.6], [7.2, -1.6], [47.2, -1.6]]

traffic:
  arrivals:
    - {id: first, depart: 0.0, route: WC_0_to_CE_0, type: DEFAULT_VEHTYPE, speed: 13.89}
    - {id: second, depart: 3.0, route: SC_0_to_CE_0, type: van, speed: 5.0}
# Checksum as imported: 71ceaa609c0fa6a2
