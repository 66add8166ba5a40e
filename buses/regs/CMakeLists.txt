hwtree_bus(regs.c regs_model.c)
