hwtree_line_back_end(tcp [[endpoint = \"127.0.0.1:4001\"]] driver.c)
