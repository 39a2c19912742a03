"""The kernel's structs and requests. test_stand_in_dpi.py holds them to the kernel's own headers."""

import ctypes
from ctypes import c_char, c_int32, c_uint16, c_uint32, c_uint64

STRUCTS = {}


def _struct(name, *groups):
    """Each group is a type, and the names of the fields in a row that have it."""
    fields = [(field, kind) for kind, names in groups for field in names.split()]
    STRUCTS[name] = type(name, (ctypes.Structure,), {"_fields_": fields})
    return STRUCTS[name]


ModeInfo = _struct(
    "drm_mode_modeinfo",
    (c_uint32, "clock"),
    (c_uint16, "hdisplay hsync_start hsync_end htotal hskew vdisplay vsync_start vsync_end vtotal vscan"),
    (c_uint32, "vrefresh flags type"),
    (c_char * 32, "name"),
)
Event = _struct("drm_event", (c_uint32, "type length"))
Vblank = _struct(
    "drm_event_vblank", (Event, "base"), (c_uint64, "user_data"), (c_uint32, "tv_sec tv_usec sequence crtc_id")
)
_Auth = _struct("drm_auth", (c_uint32, "magic"))
_Resources = _struct(
    "drm_mode_card_res",
    (c_uint64, "fb_id_ptr crtc_id_ptr connector_id_ptr encoder_id_ptr"),
    (c_uint32, "count_fbs count_crtcs count_connectors count_encoders min_width max_width min_height max_height"),
)
_Crtc = _struct(
    "drm_mode_crtc",
    (c_uint64, "set_connectors_ptr"),
    (c_uint32, "count_connectors crtc_id fb_id x y gamma_size mode_valid"),
    (ModeInfo, "mode"),
)
_Encoder = _struct("drm_mode_get_encoder", (c_uint32, "encoder_id encoder_type crtc_id possible_crtcs possible_clones"))
_Connector = _struct(
    "drm_mode_get_connector",
    (c_uint64, "encoders_ptr modes_ptr props_ptr prop_values_ptr"),
    (c_uint32, "count_modes count_props count_encoders encoder_id connector_id connector_type connector_type_id"),
    (c_uint32, "connection mm_width mm_height subpixel pad"),
)
_Framebuffer = _struct("drm_mode_fb_cmd", (c_uint32, "fb_id width height pitch bpp depth handle"))
_Flip = _struct("drm_mode_crtc_page_flip", (c_uint32, "crtc_id fb_id flags reserved"), (c_uint64, "user_data"))
_Create = _struct("drm_mode_create_dumb", (c_uint32, "height width bpp flags handle pitch"), (c_uint64, "size"))
_Map = _struct("drm_mode_map_dumb", (c_uint32, "handle pad"), (c_uint64, "offset"))
_Destroy = _struct("drm_mode_destroy_dumb", (c_uint32, "handle"))

_Chip = _struct("gpiochip_info", (c_char * 32, "name label"), (c_uint32, "lines"))
_Values = _struct("gpio_v2_line_values", (c_uint64, "bits mask"))
_Attribute = _struct("gpio_v2_line_attribute", (c_uint32, "id padding"), (c_uint64, "values"))
_Masked = _struct("gpio_v2_line_config_attribute", (_Attribute, "attr"), (c_uint64, "mask"))
_Config = _struct(
    "gpio_v2_line_config",
    (c_uint64, "flags"),
    (c_uint32, "num_attrs"),
    (c_uint32 * 5, "padding"),
    (_Masked * 10, "attrs"),
)
_Request = _struct(
    "gpio_v2_line_request",
    (c_uint32 * 64, "offsets"),
    (c_char * 32, "consumer"),
    (_Config, "config"),
    (c_uint32, "num_lines event_buffer_size"),
    (c_uint32 * 5, "padding"),
    (c_int32, "fd"),
)
_Line = _struct(
    "gpio_v2_line_info",
    (c_char * 32, "name consumer"),
    (c_uint32, "offset num_attrs"),
    (c_uint64, "flags"),
    (_Attribute * 10, "attrs"),
    (c_uint32 * 4, "padding"),
)

# By number: the header's name, the struct, and the method of the open file that answers.
REQUESTS = {
    0x40046411: ("DRM_IOCTL_AUTH_MAGIC", _Auth, "auth_magic"),
    0xC04064A0: ("DRM_IOCTL_MODE_GETRESOURCES", _Resources, "get_resources"),
    0xC06864A1: ("DRM_IOCTL_MODE_GETCRTC", _Crtc, "get_crtc"),
    0xC06864A2: ("DRM_IOCTL_MODE_SETCRTC", _Crtc, "set_crtc"),
    0xC01464A6: ("DRM_IOCTL_MODE_GETENCODER", _Encoder, "get_encoder"),
    0xC05064A7: ("DRM_IOCTL_MODE_GETCONNECTOR", _Connector, "get_connector"),
    0xC01C64AE: ("DRM_IOCTL_MODE_ADDFB", _Framebuffer, "add_fb"),
    0xC00464AF: ("DRM_IOCTL_MODE_RMFB", c_uint32, "remove_fb"),
    0xC01864B0: ("DRM_IOCTL_MODE_PAGE_FLIP", _Flip, "page_flip"),
    0xC02064B2: ("DRM_IOCTL_MODE_CREATE_DUMB", _Create, "create_dumb"),
    0xC01064B3: ("DRM_IOCTL_MODE_MAP_DUMB", _Map, "map_dumb"),
    0xC00464B4: ("DRM_IOCTL_MODE_DESTROY_DUMB", _Destroy, "destroy_dumb"),
    0x8044B401: ("GPIO_GET_CHIPINFO_IOCTL", _Chip, "get_chip_info"),
    0xC100B405: ("GPIO_V2_GET_LINEINFO_IOCTL", _Line, "get_line_info"),
    0xC250B407: ("GPIO_V2_GET_LINE_IOCTL", _Request, "get_line"),
    0xC110B40D: ("GPIO_V2_LINE_SET_CONFIG_IOCTL", _Config, "set_config"),
    0xC010B40E: ("GPIO_V2_LINE_GET_VALUES_IOCTL", _Values, "get_values"),
    0xC010B40F: ("GPIO_V2_LINE_SET_VALUES_IOCTL", _Values, "set_values"),
}
# The stand-in's own: spidev.c sends the first for an mmap, and the pinctrl program the second.
MMAP = 0
PINCTRL = 0xD000B4FF


def require(condition, code):
    """Fail the call with this errno unless the condition holds."""
    if not condition:
        raise OSError(code, "refused by the stand-in")
