"""A guest that passes for a Pi 4: the kernel's own vkms as its display engine, and header.c as its pins."""

import shutil

from tests.slow.kernel.image import HERE, Hardware, kernel_source
from tests.support.device_tree import KERNEL_LINE, describe_display

STRETCH = "/sys/module/vkms/parameters/stretch_percent"
_HOOKS = """
void scanout_blank(struct vkms_output *output);
void scanout_start(struct drm_crtc *crtc);
void scanout_stop(struct drm_crtc *crtc);
"""
# All that is changed in vkms: the file, its words, and ours, in which {} stands for its own.
_EDITS = [
    ("vkms_output.c", "DRM_MODE_CONNECTOR_VIRTUAL", "DRM_MODE_CONNECTOR_DPI"),
    ("vkms_crtc.c", '#include "vkms_drv.h"', "{}" + _HOOKS),
    ("vkms_crtc.c", "ret_overrun = ", "scanout_blank(output); {}"),
    ("vkms_crtc.c", "drm_crtc_vblank_on(crtc);", "{} scanout_start(crtc);"),
    ("vkms_crtc.c", "drm_crtc_vblank_off(crtc);", "scanout_stop(crtc); {}"),
]
_FILES = {
    "sys/firmware/devicetree/base/model": "Raspberry Pi 4 Model B Rev 1.4\0",
    "boot/firmware/config.txt": "dtoverlay=vc4-kms-v3d\n",
    "boot/firmware/cmdline.txt": f"{KERNEL_LINE}\n",
    # Raspberry Pi OS has these groups and this rule.
    "etc/group": "root:x:0:\nvideo:x:44:\ngpio:x:993:\n",
    "etc/udev/rules.d/99-com.rules": 'SUBSYSTEM=="gpio|gpiomem", GROUP="gpio", MODE="0660"\n',
}
_MOUNTS = (
    "mount -t sysfs sys /new/sys",
    "mount -o bind /new/devicetree /new/sys/firmware/devicetree",
    "mount -o bind /new/sbin.local /new/usr/local/sbin",
)


def pi4(folder, cache):
    vkms = shutil.copytree(kernel_source(cache, "drivers/gpu/drm/vkms"), folder / "vkms")
    for name, theirs, ours in _EDITS:
        text = (vkms / name).read_text()
        assert text.count(theirs) == 1, f"this kernel's {name} does not have {theirs!r} once"
        (vkms / name).write_text(text.replace(theirs, ours.format(theirs)))
    objects = " ".join(f"{source.stem}.o" for source in vkms.glob("*.c"))
    return Hardware(
        kbuild=f"obj-m := header.o vkms.o\nvkms-y := scanout.o {objects}\n",
        sources=[*vkms.glob("*.[ch]"), HERE / "header.h", HERE / "header.c", HERE / "scanout.c"],
        modules=["header", "vkms"],
        stock_modules=("drm_kms_helper", "drm_shmem_helper"),
        root=_root(folder / "root"),
        mounts=_MOUNTS,
    )


def _root(root):
    """The device tree is that of a board which started with the overlay: there is no firmware to load it."""
    for name, text in _FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    describe_display(root, "pi4")
    (root / "sys/firmware/devicetree").rename(root / "devicetree")
    (root / "sbin.local").mkdir()
    shutil.copy(HERE / "pinctrl", root / "sbin.local")
    return root
