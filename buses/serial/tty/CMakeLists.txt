hwtree_line_back_end(tty driver.c)
