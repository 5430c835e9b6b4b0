# Two short roads that cross, with a crosswalk over one of them.
signals: {least_green: 2, amber: 1.5}
roadside_sensor: true
routes:
- {id: east, stop_line: 30, points: [[-40, 0], [15, 0]]}
- {id: north, stop_line: 34, points: [[0, -40], [0, 15]]}
crosswalks:
- {id: walk, points: [[-7, -2], [-7, 2]], width: 2}
