# Every frame that a simulated station sent.
float64[] time
int64[] size        # Bytes of payload
bool[] is_roadside
int64 dropped       # Of those, how many a radio unit refused
