# Roads, vehicles and faults, all drawn from the seed inside the safety assumptions: for campaigns.
format: 1
random_junction: true
