"""Where samples come from and go to, and the file transfer that the commands run over them."""
