/* SPDX-License-Identifier: MIT */
/* What header.c offers to scanout.c. Both write one log, so the order of pins and pictures is the real one. */
#include <linux/types.h>

enum { PIN_CHANGED, SCAN_ENDED, DISPLAY_STOPPED };

struct header_record {
	u64 ns;
	u32 kind;
	u32 lost; /* the records so far that the log had no room for */
	u32 length; /* of the picture that follows */
	union {
		struct { u32 gpio, function, level; } pin;
		struct { u32 lasted_ns, hz, width, height, htotal, vtotal, torn; } scan;
	};
};

void header_log(struct header_record *record, const void *picture);
/* Whether a pin has carried the display at any time since then. */
bool header_connected_since(u64 ns);
