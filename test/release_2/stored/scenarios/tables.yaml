# In Windows-1252, with the kinds of CSV file that release 2 began to read.
format: 1
name: Göteborg
duration: 1 min
routes:
- {id: east, points: [[-100, 0], [30, 0]], stop_line: 94}
- {id: north, points: [[0, -100], [0, 30]], stop_line: 94}
vehicles:
- {id: a, route: east, position: -60, speed: 8, gps: {trace: gps.csv}}
radio: {trace: radio.csv}
traffic: {arrivals: clock_times.csv}
