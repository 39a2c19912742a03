"""Many controllers as one. None is a master: whoever asks, asks each of them by itself."""
