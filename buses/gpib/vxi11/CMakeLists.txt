hwtree_gpib_back_end(vxi11 driver.c rpc.c LINK hwtree-link)
