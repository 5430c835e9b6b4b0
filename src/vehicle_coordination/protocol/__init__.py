"""Messages, and the state machines of vehicle and coordinator. No I/O, no clock."""
