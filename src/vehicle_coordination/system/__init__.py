"""What several folders need of the operating system: whole files, and child processes."""
