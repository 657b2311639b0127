"""What the checks of the whole binary share. Everything here stays on the loopback address."""
