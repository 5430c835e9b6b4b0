"""What a lossy radio costs: a sweep, as a table and a plot. It needs pandas."""

import pandas

import vehicle_coordination as vc

rows = vc.campaign("three_cars", seeds=2, vary={"radio.loss": [0.0, 0.5, 0.8]})
runs = pandas.DataFrame(rows)
print(runs.groupby("radio.loss")[["conflicts", "mean_delay"]].mean())

axes = runs.plot.scatter("radio.loss", "mean_delay")
axes.set(xlabel="share of messages lost", ylabel="mean delay [s]")
axes.figure.savefig("sweep.png")
