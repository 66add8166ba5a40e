hwtree_line_back_end(tty [[path = \"/dev/ttyS0\"]] driver.c)
