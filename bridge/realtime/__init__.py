"""The real-time process. Nothing here may read a file, import YAML or wait for the log.

main                   the process, and its link to the supervisor
engine                 takes a mapping up, and runs the timers
listeners, workers     the sockets, and the threads that read them and write the frames
rig                    the chains on their outputs, with no thread and no socket
pump, lane             one output's loop, and one chain's part in it
power                  the supply's relay and the level shifter's enable
memory                 what a restarted process goes on from
clips                  the decoder's frames as a look
tap, trace             the consoles' frames, for a recorder; and what the pins carry
status, showing        what the user is told
"""
