#include "pci.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Beside resourceN and resourceN_wc lies `resource`, whose line N begins with the BAR's first and last address. */
bool pci_find_bar(const char *path, struct pci_bar *bar)
{
    static const char stem[] = "/resource";
    char real[PATH_MAX];
    char *name = realpath(path, real) ? strrchr(real, '/') : NULL;
    char *digit = name && strncmp(name, stem, strlen(stem)) == 0 ? name + strlen(stem) : NULL;
    if (!digit || *digit < '0' || *digit > '5' || (digit[1] && strcmp(digit + 1, "_wc") != 0)) {
        return false;
    }
    const int number = *digit - '0';
    *digit = '\0';
    FILE *table = fopen(real, "re");
    if (!table) {
        return false;
    }
    char line[80] = "";
    bool is_found = true;
    for (int i = 0; is_found && i <= number; i++) {
        is_found = fgets(line, sizeof line, table) != NULL;
    }
    fclose(table);
    char *rest = NULL;
    const uint64_t first = strtoull(line, &rest, 16);
    *bar = (struct pci_bar){strtoull(rest, NULL, 16) + 1 - first, first % (uint64_t)sysconf(_SC_PAGESIZE)};
    return is_found;
}
