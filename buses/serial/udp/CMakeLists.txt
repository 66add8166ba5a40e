hwtree_line_back_end(udp driver.c)
