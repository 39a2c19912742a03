// SPDX-License-Identifier: MIT
/*
 * Built into the guest's vkms, to log each scan as it ends. The picture is read from the plane that the kernel shows,
 * as the scan starts, and is torn if it is another at the end. It is logged if it is new and a pin carried it.
 */
#include <drm/drm_fourcc.h>
#include <drm/drm_vblank.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#include "header.h"
#include "vkms_drv.h"

#define LONGEST_PICTURE (4 << 20)

static uint stretch_percent = 100;
module_param(stretch_percent, uint, 0644);
MODULE_PARM_DESC(stretch_percent, "How long every pixel lasts, as with a wrong clock");

static struct header_record scan;
static struct drm_display_mode mode;
static struct vkms_frame_info *plane; /* vkms keeps it mapped until the blank that follows its last scan */
static u8 *picture;
static bool was_read, is_new;
static u64 started_ns;

/* Whether the picture has changed. With no plane it is black. */
static bool read_picture(void)
{
	size_t y, row_bytes = 4 * mode.hdisplay;
	bool changed = false;

	for (y = 0; y < mode.vdisplay; y++) {
		const u64 *from = page_address(ZERO_PAGE(0));
		u8 *to = picture + y * row_bytes;
		size_t x, size;

		for (x = 0; x < row_bytes; x += size) {
			size_t same = 0;

			size = min(row_bytes - x, PAGE_SIZE);
			if (plane)
				from = plane->map[0].vaddr + plane->offset + (y + (plane->src.y1 >> 16)) * plane->pitch +
				       4 * (plane->src.x1 >> 16) + x;
			/* The kernel's memcmp is slow to emulate. */
			while (same < size / 8 && from[same] == ((u64 *)(to + x))[same])
				same++;
			if (memcmp(from + same, to + x + 8 * same, size - 8 * same)) {
				memcpy(to + x, from, size);
				changed = true;
			}
		}
	}
	is_new |= changed;
	return changed;
}

static void end_scan(u64 ns, u32 kind)
{
	bool carried = header_connected_since(started_ns);

	scan.ns = ns;
	scan.kind = kind;
	scan.scan.lasted_ns = ns - started_ns;
	scan.scan.torn = carried && read_picture() && was_read;
	scan.length = carried && is_new ? 4 * mode.hdisplay * mode.vdisplay : 0;
	if (carried || kind == DISPLAY_STOPPED)
		header_log(&scan, picture);
	is_new &= !carried;
}

static void start_scan(struct vkms_output *output, u64 ns)
{
	struct vkms_crtc_state *state = output->composer_state;

	plane = state && state->num_active_planes ? state->active_planes[0]->frame_info : NULL;
	BUG_ON(plane && (state->num_active_planes > 1 || plane->fb->format->format != DRM_FORMAT_XRGB8888));
	started_ns = ns;
	scan.scan.hz = div_u64(100000ULL * mode.clock, stretch_percent);
	output->period_ns = div_u64(10000ULL * mode.htotal * mode.vtotal * stretch_percent, mode.clock);
	was_read = header_connected_since(ns);
	if (was_read)
		read_picture();
}

void scanout_blank(struct vkms_output *output)
{
	u64 ns = hrtimer_get_expires(&output->vblank_hrtimer);

	end_scan(ns, SCAN_ENDED);
	start_scan(output, ns);
}

void scanout_start(struct drm_crtc *crtc)
{
	mode = crtc->state->mode;
	picture = picture ?: vzalloc(LONGEST_PICTURE);
	BUG_ON(!picture || 4 * mode.hdisplay * mode.vdisplay > LONGEST_PICTURE);
	scan.scan.width = mode.hdisplay;
	scan.scan.height = mode.vdisplay;
	scan.scan.htotal = mode.htotal;
	scan.scan.vtotal = mode.vtotal;
	is_new = true;
	start_scan(drm_crtc_to_vkms_output(crtc), ktime_get_ns());
	drm_crtc_vblank_get(crtc); /* a display scans on when nobody waits for its blanks */
}

void scanout_stop(struct drm_crtc *crtc)
{
	drm_crtc_vblank_put(crtc);
	end_scan(ktime_get_ns(), DISPLAY_STOPPED);
}
