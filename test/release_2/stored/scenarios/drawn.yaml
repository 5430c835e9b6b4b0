format: 1
name: drawn
random_junction: true
order: fcfs
updates: false
