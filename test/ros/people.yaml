# Two short roads and a crosswalk, with one road user of each kind.
signals: {least_green: 1, amber: 1.5}
roadside_sensor: true
routes:
- {id: east, stop_line: 30, points: [[-40, 0], [15, 0]]}
- {id: north, stop_line: 34, points: [[0, -40], [0, 15]]}
crosswalks:
- {id: walk, points: [[-7, -2], [-7, 2]], width: 2}
vehicles:
- {id: car, route: east, position: -12, speed: 0, desired_speed: 8}
- {id: van, route: east, position: -24, speed: 0, desired_speed: 8, automated: false}
traffic:
  cyclists: [{id: bike, route: north, depart: 0}]
  pedestrians: [{id: "=<b>", crosswalk: walk, depart: 0}]
