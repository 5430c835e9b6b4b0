# Coordinator to vehicle, a few times a second: the latest word on its slot.
RadioHeader header
uint64 vehicle_boot
uint64 number         # Rises with each new slot or recall; 0 before the first
float64[<=2] slot     # t_in and t_out. Empty recalls every earlier slot, if the vehicle can stop
uint64 plan
uint32 round          # On routes, plan and round name the answer whose passage is granted
string reason         # Why there is no slot
bool released         # The coordinator has heard that the vehicle is through
float64 clock_lead    # The least of arrival time minus stamp over the vehicle's recent messages
