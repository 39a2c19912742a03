"""From datagrams to complete frames. Only `sockets` does I/O; all else is given the time.

sockets      listening, replying, multicast, and the kernel's filter
receiver     the way in: hands each datagram to its protocol, and runs the timers
routine      a large burst that repeats -> its frames, in one step
protocols    a datagram -> a source's levels
merge        sources -> a universe's levels
framing      universes -> the complete frames of an output's chains
advice       log lines and hints, which `status` reports with the counters
"""
