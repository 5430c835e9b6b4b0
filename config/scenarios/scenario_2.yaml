# The paper's six cars in the order 1 2 4 3 5 6.
format: 1
sampling_time: 0.1
horizon: 100
margin: 0
order: [car1, car2, car4, car3, car5, car6]

vehicle_types:
  car: {acceleration_weight: 1, acceleration_limits: [-2, 2], zone: [0, 8]}

vehicles:
- {id: car1, type: car, position: -55, speed: 80 km/h, desired_speed: 80 km/h, speed_weight: 1}
- {id: car2, type: car, position: -60, speed: 80 km/h, desired_speed: 80 km/h, speed_weight: 1}
- {id: car3, type: car, position: -55, speed: 65 km/h, desired_speed: 65 km/h, speed_weight: 10}
- {id: car4, type: car, position: -70, speed: 70 km/h, desired_speed: 70 km/h, speed_weight: 10}
- {id: car5, type: car, position: -70, speed: 70 km/h, desired_speed: 70 km/h, speed_weight: 1}
- {id: car6, type: car, position: -60, speed: 60 km/h, desired_speed: 60 km/h, speed_weight: 1}
