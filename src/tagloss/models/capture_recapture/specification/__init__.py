"""From the options and the histories to the candidates, their groups and their designs."""
