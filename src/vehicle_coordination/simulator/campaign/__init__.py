"""Many seeds and parameter values of one scenario: on all cores or a cluster, and resumable."""
