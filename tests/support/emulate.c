/* The first process of an arm64 container: it has QEMU run that processor's programs, and starts the first of them.
 * The container has a user namespace of its own, so the rule holds nowhere else (Linux 6.7 or later). */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

int main(int count, char **words) { /* RULE PROGRAM ARGUMENT... */
    int rules;
    if (count > 2 && !mount("binfmt_misc", "/emulator/rules", "binfmt_misc", 0, NULL)
        && (rules = open("/emulator/rules/register", O_WRONLY | O_CLOEXEC)) >= 0
        && write(rules, words[1], strlen(words[1])) > 0)
        execv(words[2], words + 2);
    perror("emulate");
    return 1;
}
