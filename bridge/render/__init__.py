"""From a complete frame and a chain's layers to levels and currents.

layers                               what shows: the ranks, and the one function that applies them. Start here
renderer                             one chain's way from a frame to its levels and currents
mixer, crossfade, console, control   what shows -> light
player, effects, patterns            looks and test patterns -> levels, with canvas, palette and moment
quantiser, dither                    light -> whole levels and currents, inside the power limit
"""
