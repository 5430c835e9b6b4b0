"""The protocol on a V2X radio: frames, their keys, and the station that sends and takes them."""
