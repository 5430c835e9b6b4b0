"""Get automated vehicles through an intersection without traffic lights."""
