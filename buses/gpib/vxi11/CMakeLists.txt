hwtree_gpib_back_end(vxi11 [[endpoint = \"127.0.0.1:4001\"]] driver.c rpc.c LINK hwtree-link)
