"""What runs at the roadside. It knows vehicles only by their messages. No I/O, no clock."""
