"""The packet modem: frames, their transmitter and their receiver."""
