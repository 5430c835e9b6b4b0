format: 1
duration: 1 min
routes:
- {id: east, points: [[-100, 0], [30, 0]], stop_line: 94}
- {id: north, points: [[0, -100], [0, 30]], stop_line: 94}
traffic: {arrivals: seconds_of_day.csv}
