# What one signal group shows.
string group
string aspect       # red, red_amber, green or amber
float64 shown_for   # Seconds
bool is_called      # Its push button has been pressed since it last showed green
