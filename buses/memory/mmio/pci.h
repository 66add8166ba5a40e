/* The files of a PCI card's BARs in sysfs. */
#ifndef MMIO_PCI_H
#define MMIO_PCI_H

#include <stdbool.h>
#include <stdint.h>

struct pci_bar {
    uint64_t size;
    uint64_t lead; /* bytes before it in a mapping: the kernel maps whole pages, and a small BAR need not begin one */
};

/* False if the file is no BAR. */
bool pci_find_bar(const char *path, struct pci_bar *bar);

#endif
