// SPDX-License-Identifier: MIT
/*
 * A Pi 4's GPIO header, for the guest only. The kernel's own GPIO character device sits on top.
 * As in pinctrl-bcm2835, a line that is freed becomes an input unless it is an output, which keeps its level.
 *
 * /dev/gpiomem stands for the registers. It takes "GPIO WORD", with the words of `pinctrl set`, and lists the pins.
 * The words hi, lo and open are the world outside, such as a button, and raise interrupts.
 * Reading /sys/kernel/debug/header takes the log away.
 */
#include <linux/debugfs.h>
#include <linux/device.h>
#include <linux/gpio/driver.h>
#include <linux/irq.h>
#include <linux/kfifo.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "header.h"

#define PINS 58
#define LOG_BYTES (64 << 20)

enum { IP, OP, A0, A1, A2, A3, A4, A5, PN, PD, PU, DL, DH, OPEN, LO, HI };
static const char *const words[] = { "ip", "op", "a0", "a1", "a2", "a3", "a4", "a5",
				     "pn", "pd", "pu", "dl", "dh", "open", "lo", "hi" };

static struct pin {
	int function, pull, drive, outside;
	unsigned int edges;
	bool unmasked;
} pins[PINS];

static DEFINE_SPINLOCK(lock);
static struct kfifo log;
static u32 lost;
static u64 disconnected_ns;
static struct gpio_chip chip;

void header_log(struct header_record *record, const void *picture)
{
	unsigned long flags;

	spin_lock_irqsave(&lock, flags);
	record->lost = lost;
	if (kfifo_avail(&log) < sizeof(*record) + record->length) {
		lost++;
	} else {
		kfifo_in(&log, (u8 *)record, sizeof(*record));
		kfifo_in(&log, (const u8 *)picture, record->length);
	}
	spin_unlock_irqrestore(&lock, flags);
}
EXPORT_SYMBOL(header_log);

bool header_connected_since(u64 ns)
{
	int gpio;

	for (gpio = 4; gpio < 28; gpio++)
		if (pins[gpio].function == A2)
			return true;
	return disconnected_ns > ns;
}
EXPORT_SYMBOL(header_connected_since);

static int get(struct gpio_chip *chip, unsigned int gpio)
{
	struct pin *pin = &pins[gpio];

	if (pin->function == OP)
		return pin->drive == DH;
	if (pin->outside != OPEN)
		return pin->outside == HI;
	return pin->pull == PU || gpio == 2 || gpio == 3; /* these two have resistors on the board */
}

/* The guest has one processor, so nothing comes between while interrupts are off. */
static int change(unsigned int gpio, int word)
{
	struct header_record record = { .kind = PIN_CHANGED, .pin.gpio = gpio };
	struct pin *pin = &pins[gpio];
	unsigned long flags;
	int function, level;

	local_irq_save(flags);
	function = pin->function;
	level = get(&chip, gpio);
	*(word < PN ? &pin->function : word < DL ? &pin->pull : word < OPEN ? &pin->drive : &pin->outside) = word;
	record.ns = ktime_get_ns();
	record.pin.function = pin->function;
	record.pin.level = get(&chip, gpio);
	if (function == A2 && pin->function != A2)
		disconnected_ns = record.ns;
	if (function != pin->function || level != record.pin.level)
		header_log(&record, NULL);
	if (level != record.pin.level && pin->unmasked &&
	    pin->edges & (level ? IRQ_TYPE_EDGE_FALLING : IRQ_TYPE_EDGE_RISING))
		generic_handle_domain_irq_safe(chip.irq.domain, gpio);
	local_irq_restore(flags);
	return 0;
}

static void set(struct gpio_chip *chip, unsigned int gpio, int level)
{
	change(gpio, level ? DH : DL);
}

static int get_direction(struct gpio_chip *chip, unsigned int gpio)
{
	return pins[gpio].function == OP ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

static int direction_input(struct gpio_chip *chip, unsigned int gpio)
{
	return change(gpio, IP);
}

static int direction_output(struct gpio_chip *chip, unsigned int gpio, int level)
{
	set(chip, gpio, level);
	return change(gpio, OP);
}

static void free_line(struct gpio_chip *chip, unsigned int gpio)
{
	if (pins[gpio].function != OP)
		change(gpio, IP);
}

static int set_config(struct gpio_chip *chip, unsigned int gpio, unsigned long config)
{
	switch (pinconf_to_config_param(config)) {
	case PIN_CONFIG_BIAS_DISABLE:
		return change(gpio, PN);
	case PIN_CONFIG_BIAS_PULL_DOWN:
		return change(gpio, PD);
	case PIN_CONFIG_BIAS_PULL_UP:
		return change(gpio, PU);
	default:
		return -ENOTSUPP;
	}
}

static void mask(struct irq_data *irq)
{
	pins[irq->hwirq].unmasked = false;
}

static void unmask(struct irq_data *irq)
{
	pins[irq->hwirq].unmasked = true;
}

static int set_type(struct irq_data *irq, unsigned int type)
{
	pins[irq->hwirq].edges = type;
	return 0;
}

static const struct irq_chip interrupts = {
	.name = "header", .irq_mask = mask, .irq_unmask = unmask, .irq_set_type = set_type,
	.flags = IRQCHIP_IMMUTABLE, GPIOCHIP_IRQ_RESOURCE_HELPERS,
};

static struct gpio_chip chip = {
	.label = "pinctrl-bcm2711", .owner = THIS_MODULE, .base = -1, .ngpio = PINS,
	.get = get, .set = set, .free = free_line, .set_config = set_config,
	.get_direction = get_direction, .direction_input = direction_input, .direction_output = direction_output,
	.irq.handler = handle_simple_irq,
};

static int list_pins(struct seq_file *out, void *unused)
{
	int gpio;

	for (gpio = 0; gpio < PINS; gpio++)
		seq_printf(out, "%d %s %s %s\n", gpio, words[pins[gpio].function], words[pins[gpio].pull],
			   words[LO + get(&chip, gpio)]);
	return 0;
}

static int open_registers(struct inode *inode, struct file *file)
{
	return single_open(file, list_pins, NULL);
}

static ssize_t write_registers(struct file *file, const char __user *from, size_t length, loff_t *offset)
{
	char line[16] = "", name[5];
	unsigned int gpio;
	int word;

	if (length >= sizeof(line) || copy_from_user(line, from, length) || sscanf(line, "%u %4s", &gpio, name) != 2)
		return -EINVAL;
	word = match_string(words, ARRAY_SIZE(words), name);
	if (word < 0 || gpio >= PINS)
		return -EINVAL;
	change(gpio, word);
	return length;
}

static ssize_t read_log(struct file *file, char __user *to, size_t room, loff_t *offset)
{
	unsigned int copied;
	int error = kfifo_to_user(&log, to, room, &copied); /* a kfifo's only reader needs no lock */

	return error ? error : (ssize_t)copied;
}

static const struct file_operations log_operations = { .owner = THIS_MODULE, .read = read_log };
static const struct file_operations register_operations = {
	.owner = THIS_MODULE, .open = open_registers, .read = seq_read, .write = write_registers,
	.release = single_release,
};
static struct class registers = { .name = "gpiomem" };

/* There is no exit function: the module stays until the guest is switched off. */
static int __init start(void)
{
	int gpio, major = register_chrdev(0, "gpiomem", &register_operations);
	void *room = vmalloc(LOG_BYTES);

	if (major < 0 || !room || kfifo_init(&log, room, LOG_BYTES) || class_register(&registers))
		return -ENOMEM;
	for (gpio = 0; gpio < PINS; gpio++)
		pins[gpio] = (struct pin){ IP, gpio <= 8 ? PU : PD, DL, OPEN };
	device_create(&registers, NULL, MKDEV(major, 0), NULL, "gpiomem");
	debugfs_create_file("header", 0400, NULL, NULL, &log_operations);
	/* This kernel has no device tree, so a folder is mounted in its place. */
	if (sysfs_create_mount_point(firmware_kobj, "devicetree"))
		return -EEXIST;
	proc_symlink("device-tree", NULL, "/sys/firmware/devicetree/base");
	chip.parent = &platform_device_register_simple("header", -1, NULL, 0)->dev;
	gpio_irq_chip_set_chip(&chip.irq, &interrupts);
	return gpiochip_add_data(&chip, NULL);
}
module_init(start);
MODULE_DESCRIPTION("A GPIO header that records its pins");
MODULE_LICENSE("Dual MIT/GPL");
