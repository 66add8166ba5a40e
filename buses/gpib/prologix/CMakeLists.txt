hwtree_gpib_back_end(prologix [[endpoint = \"127.0.0.1:4001\"]] driver.c LINK hwtree-link)
