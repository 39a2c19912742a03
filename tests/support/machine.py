"""The files that describe a board, under a folder that stands for its root."""

from tests.support.device_tree import KERNEL_LINE, READY_LINE, describe_display


def put(root, path, text):
    file = root / path.lstrip("/")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    return file


def made_up_board(root, model="Raspberry Pi 5 Model B Rev 1.0", *, config="", bufsiz=65536):
    put(root, "/sys/firmware/devicetree/base/model", f"{model}\0")
    put(root, "/sys/module/spidev/parameters/bufsiz", f"{bufsiz}\n")
    put(root, "/boot/firmware/config.txt", config)
    return root


def add_bus(root, bus, *, dma=True, selects=1):
    for select in range(selects):
        put(root, f"/dev/spidev{bus}.{select}", "").chmod(0o666)
    put(root, f"/sys/class/spi_master/spi{bus}/device/{'dma:tx' if dma else 'uevent'}", "")


def add_firmware(root, *, core_freq=500, core_freq_min=200, core_hz=500_000_992, throttled=0):
    """A vcgencmd that answers in the real one's words. The defaults are those of a busy stock Pi 4."""
    script = f"""#!/bin/sh
case "$*" in
"get_config int") printf '%s\\n' arm_freq=1500 camera_auto_detect=-1 core_freq={core_freq} \\
    core_freq_min={core_freq_min} gpu_freq=500 gpu_freq_min=250 init_uart_clock=0x2dc6c00 total_mem=4096;;
"measure_clock core") echo "frequency(1)={core_hz}";;
get_throttled) echo throttled={throttled:#x};;
*) echo 'error=1 error_msg="Command not registered"'; exit 255;;
esac
"""
    put(root, "/usr/bin/vcgencmd", script).chmod(0o755)


def dpi_board(root, model="pi4", *, config="", ready=True):
    """A Pi 4 or 5 that started ready for DPI, or as it comes."""
    made_up_board(root, f"Raspberry Pi {model[-1]} Model B Rev 1.0", config=config)
    describe_display(root, model, ready=ready)
    put(root, "/proc/cmdline", READY_LINE if ready else KERNEL_LINE)
    return root
