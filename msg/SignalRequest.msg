# From the coordinator to the signal heads, once a period.
float64 stamp
uint32 site      # The checksum of the sender's site
string[] green   # The signal groups that are to show green. All others are to show red
