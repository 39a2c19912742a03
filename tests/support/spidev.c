/* The kernel's spidev driver, as an LD_PRELOAD library. spi.py holds the other half.
 *
 * A board's SPI nodes are clones of /dev/full. So open, close and flock are the kernel's own,
 * a write to any other file costs nothing extra (only ENOSPC makes us look closer), and a write
 * that goes round this library fails.
 *
 * The nodes of its display card and pins are sockets, and their calls are passed on to drivers/kernel.py. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#define FOLDER "/run/stand-in"
#define MAX_DEVICES 16
#define NS_PER_S 1000000000ull
#define DMA_ALIGNMENT 128 /* spidev rounds each part of a message up to this on arm64 */
#define DRM_TYPE 'd'
#define GPIO_TYPE _IOC_TYPE(GPIO_GET_CHIPINFO_IOCTL)
#define MMAP_REQUEST 0
#define MODE_BITS (SPI_CPHA | SPI_CPOL | SPI_CS_HIGH | SPI_3WIRE | SPI_NO_CS)

/* Mapped by the test and by every process on the board: settings belong to a device, not to its opener. */
struct device { uint64_t inode, error, hung, stretch_percent, mode, asked_hz; };
struct board { uint64_t filesystem, source_hz, bufsiz; struct device devices[MAX_DEVICES]; };
struct transfer { uint64_t start_ns, end_ns, hz, mode, length; };
struct call { uint64_t at_ns, request, address, length; };

static volatile struct board *board;
static ssize_t (*libc_write)(int, const void *, size_t);
static int wire_fds[MAX_DEVICES];

__attribute__((constructor)) static void attach(void) {
    libc_write = dlsym(RTLD_NEXT, "write");
    int fd = open(FOLDER "/control", O_RDWR);
    if (fd < 0) return;
    board = mmap(NULL, sizeof *board, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (board == MAP_FAILED) abort();
    close(fd);
}

static int refuse(int code) {
    errno = code;
    return -1;
}

/* The inode of the SPI node that `fd` was opened on, or 0 for any other file. */
static uint64_t spi_inode(int fd) {
    struct stat node;
    return board && !fstat(fd, &node) && S_ISCHR(node.st_mode) && node.st_dev == board->filesystem
               ? node.st_ino : 0;
}

/* The device's number, or -1 and errno. A node that has vanished stays dead for those who hold it open. */
static int working_device(uint64_t inode) {
    for (int number = 0; number < MAX_DEVICES; number++) {
        volatile struct device *device = &board->devices[number];
        if (device->inode != inode) continue;
        while (device->hung) usleep(1000);
        if (device->inode != inode) break;
        return device->error ? refuse(device->error) : number;
    }
    return refuse(ESHUTDOWN);
}

/* The record is written inside the wire time, so that it delays neither this transfer nor the next. */
static void transmit(int number, const void *bytes, uint64_t length, uint64_t asked_hz) {
    static __thread int punctual;
    struct timespec at;
    clock_gettime(CLOCK_MONOTONIC, &at);

    volatile struct device *device = &board->devices[number];
    uint64_t half_divider = (board->source_hz + 2 * asked_hz - 1) / (2 * asked_hz);
    struct transfer transfer = {.start_ns = at.tv_sec * NS_PER_S + at.tv_nsec, .mode = device->mode, .length = length};
    transfer.hz = board->source_hz * 100 / (2 * half_divider * device->stretch_percent);
    transfer.end_ns = transfer.start_ns + length * 8 * NS_PER_S / transfer.hz;

    if (!wire_fds[number]) {
        char path[64];
        snprintf(path, sizeof path, FOLDER "/%d.wire", number);
        wire_fds[number] = open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
    }
    struct iovec record[] = {{&transfer, sizeof transfer}, {(void *)bytes, length}};
    if (writev(wire_fds[number], record, 2) != (ssize_t)(sizeof transfer + length)) abort();

    /* A real transfer ends on an interrupt, which the timer slack does not delay. */
    if (!punctual) punctual = !prctl(PR_SET_TIMERSLACK, 1);
    at = (struct timespec){transfer.end_ns / NS_PER_S, transfer.end_ns % NS_PER_S};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &at, NULL) == EINTR) continue;
}

ssize_t write(int fd, const void *bytes, size_t length) {
    ssize_t written = libc_write ? libc_write(fd, bytes, length) : syscall(SYS_write, fd, bytes, length);
    if (written >= 0 || errno != ENOSPC) return written;
    uint64_t inode = spi_inode(fd);
    if (!inode) return refuse(ENOSPC);
    if (length > board->bufsiz) return refuse(EMSGSIZE);
    int number = working_device(inode);
    if (number < 0) return -1;
    transmit(number, bytes, length, board->devices[number].asked_hz);
    return length;
}

static int send_message(int number, const struct spi_ioc_transfer *parts, size_t count) {
    const struct spi_ioc_transfer *part, *end = parts + count;
    uint64_t buffered = 0;
    int sent = 0;
    for (part = parts; part < end; part++)
        buffered += (part->len + DMA_ALIGNMENT - 1ull) & ~(DMA_ALIGNMENT - 1ull);
    if (buffered > board->bufsiz) return refuse(EMSGSIZE);
    for (part = parts; part < end; sent += part++->len) {
        uint64_t asked_hz = part->speed_hz ? part->speed_hz : board->devices[number].asked_hz;
        if (part->tx_buf) transmit(number, (const void *)(uintptr_t)part->tx_buf, part->len, asked_hz);
    }
    return sent;
}

static int is_socket(int fd) {
    struct stat node;
    return !fstat(fd, &node) && S_ISSOCK(node.st_mode);
}

/* Opening a socket gives ENXIO, so no other open costs anything extra. */
int open64(const char *path, int flags, ...) {
    va_list arguments;
    va_start(arguments, flags);
    int fd = openat64(AT_FDCWD, path, flags, va_arg(arguments, int));
    va_end(arguments);
    if (fd >= 0 || errno != ENXIO || strncmp(path, "/dev/", 5)) return fd;

    struct sockaddr_un node = {AF_UNIX};
    strncpy(node.sun_path, path, sizeof node.sun_path - 1);
    fd = socket(AF_UNIX, SOCK_STREAM | (flags & O_CLOEXEC ? SOCK_CLOEXEC : 0), 0);
    if (connect(fd, (struct sockaddr *)&node, sizeof node)) return close(fd), refuse(ENXIO);
    fcntl(fd, F_SETFL, flags & O_NONBLOCK);
    return fd;
}

/* The answer has a socket of its own, as the file's carries events and may be shared. It may bring a descriptor. */
static int pass_on(int fd, uint64_t request, uint64_t address, uint64_t length, int *given) {
    struct timespec at;
    clock_gettime(CLOCK_MONOTONIC, &at);
    struct call call = {at.tv_sec * NS_PER_S + at.tv_nsec, request, address, length};
    int reply[2], code = ENODEV;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, reply)) return -1;

    union { struct cmsghdr head; char room[CMSG_SPACE(sizeof(int))]; } rights = {
        .head = {.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
    memcpy(CMSG_DATA(&rights.head), &reply[1], sizeof(int));
    struct iovec part = {&call, sizeof call};
    struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1, .msg_control = &rights, .msg_controllen = sizeof rights};
    sendmsg(fd, &message, MSG_NOSIGNAL);
    close(reply[1]);

    part = (struct iovec){&code, sizeof code};
    while (recvmsg(reply[0], &message, MSG_CMSG_CLOEXEC) < 0 && errno == EINTR) continue;
    close(reply[0]);
    if (code) return refuse(code);
    if (given) memcpy(given, CMSG_DATA(&rights.head), sizeof(int));
    return 0;
}

void *mmap64(void *at, size_t length, int protection, int flags, int fd, off64_t offset) {
    void *memory = mmap(at, length, protection, flags, fd, offset);
    if (memory != MAP_FAILED || errno != ENODEV || !is_socket(fd)) return memory;
    int buffer;
    if (pass_on(fd, MMAP_REQUEST, offset, length, &buffer)) return MAP_FAILED;
    memory = mmap(at, length, protection, flags, buffer, 0);
    close(buffer);
    return memory;
}

int ioctl(int fd, unsigned long wide_request, ...) {
    va_list arguments;
    va_start(arguments, wide_request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    uint32_t request = wide_request;
    if ((_IOC_TYPE(request) == DRM_TYPE || _IOC_TYPE(request) == GPIO_TYPE) && is_socket(fd)) {
        struct gpio_v2_line_request *lines = argument;
        return pass_on(fd, request, (uintptr_t)argument, 0, request == GPIO_V2_GET_LINE_IOCTL ? &lines->fd : NULL);
    }
    uint64_t inode = _IOC_TYPE(request) == SPI_IOC_MAGIC ? spi_inode(fd) : 0;
    if (!inode) return syscall(SYS_ioctl, fd, wide_request, argument);
    int number = working_device(inode);
    if (number < 0) return -1;
    volatile struct device *device = &board->devices[number];

    size_t size = _IOC_SIZE(request);
    if (_IOC_NR(request) == _IOC_NR(SPI_IOC_MESSAGE(1)))
        return send_message(number, argument, size / sizeof(struct spi_ioc_transfer));

    /* Every other request reads or writes one setting, of one byte or four. */
    uint32_t value = 0;
    if (_IOC_DIR(request) == _IOC_WRITE) value = size == 1 ? *(uint8_t *)argument : *(uint32_t *)argument;
    switch (request) {
    case SPI_IOC_WR_MODE:
    case SPI_IOC_WR_MODE32:
        if (value & ~MODE_BITS) return refuse(EINVAL);
        device->mode = value;
        return 0;
    case SPI_IOC_WR_MAX_SPEED_HZ:
        if (!value) return refuse(EINVAL);
        device->asked_hz = value;
        return 0;
    case SPI_IOC_WR_BITS_PER_WORD: return value == 0 || value == 8 ? 0 : refuse(EINVAL);
    case SPI_IOC_WR_LSB_FIRST: return value == 0 ? 0 : refuse(EINVAL);
    case SPI_IOC_RD_MODE:
    case SPI_IOC_RD_MODE32: value = device->mode; break;
    case SPI_IOC_RD_MAX_SPEED_HZ: value = device->asked_hz; break;
    case SPI_IOC_RD_BITS_PER_WORD: value = 8; break;
    case SPI_IOC_RD_LSB_FIRST: break;
    default: return refuse(ENOTTY);
    }
    if (size == 1) *(uint8_t *)argument = value;
    else *(uint32_t *)argument = value;
    return 0;
}
