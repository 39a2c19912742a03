"""What xLights would send to each pixel of a show, worked out apart from the import.

It follows xLightsSequencer/xLights at f89018b8b513 and, for what a controller does with its settings, FPP's
PixelString.cpp. It imports nothing of the bridge. Keep it so, and mend it only from those sources.
"""
