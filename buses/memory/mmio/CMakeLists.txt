hwtree_plugin(mmio driver.c pci.c uio.c LINK hwtree-mapping)
hwtree_plugin(mmio.model model.c)
