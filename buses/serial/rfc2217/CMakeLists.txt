hwtree_line_back_end(rfc2217 driver.c telnet.c)
