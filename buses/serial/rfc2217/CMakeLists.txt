hwtree_line_back_end(rfc2217 [[endpoint = \"127.0.0.1:4001\"]] driver.c telnet.c)
