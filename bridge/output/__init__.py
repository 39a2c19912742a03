"""From levels and currents to the pins.

output        what every kind of output must do. Start here
wiring        how one chain's frames look on its lane
margins       how well a bit keeps to a chip's windows
chip_state    what a lane's chips hold, and the order of frames that keeps to the power limit
show          a mapping fitted to a board: which outputs it has
spi, dpi      the two kinds: an SPI bus, which has one lane, and the display, which has 24
gpio, kept    the header's pins, and the open files that outlast a killed process
"""
