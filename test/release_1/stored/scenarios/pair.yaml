# Two cars that would reach a shared zone together. All else is at its default.
format: 1
vehicles:
- {id: a, position: -60, speed: 10, desired_speed: 10, zone: [0, 8]}
- {id: b, position: -60, speed: 10, desired_speed: 10, zone: [0, 8]}
