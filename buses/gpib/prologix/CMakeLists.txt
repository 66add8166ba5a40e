hwtree_gpib_back_end(prologix driver.c LINK hwtree-link)
