# Times in this package's messages are seconds on the sender's clock: Unix time on a vehicle,
# scenario time in a simulation. An array of at most one element is an optional value.
string vehicle    # The sender of a message to the coordinator, or the addressee of one from it
uint64 boot       # Rises each time the sender's program starts
uint64 sequence   # Rises with each message. If bits 58 to 61 are set, 36 to 57 are the site's checksum
float64 stamp
